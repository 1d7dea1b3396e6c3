"""Calling functions in MATLAB's language, R and Julia, through drivers that run in those."""
