"""Summaries of graded pairs. They can be merged, so memory does not grow with the pairs."""
