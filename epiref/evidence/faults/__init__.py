"""Breaches of the bound and missing answers, grouped by the places where they occur."""
