"""Summaries of graded pairs that merge, so that memory is flat however many pairs there are."""
