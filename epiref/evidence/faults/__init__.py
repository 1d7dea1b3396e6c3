"""Breaches of the bound and missing answers, grouped by the places where they occur.

`groups` is the way in. It asks `find_places` where the faults gather, `sentences` for words,
and `remedies` for what to change. `smoothness` rules out a place that is merely part of a slope.
"""
