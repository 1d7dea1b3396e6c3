"""Sampling, search, verdicts, budgets and the rest. It returns frozen data and never prints."""
