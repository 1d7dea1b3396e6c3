"""Saved reports, and checking new runs against them."""
