"""Turning a request into a report. Nothing here prints."""
