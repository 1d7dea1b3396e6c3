"""Saying where on the panel the answers have changed."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Mask
from epiref.search.fingerprint import PanelBlock

_MOST_STRETCHES = 3


def describe_lengths(blocks: Sequence[PanelBlock]) -> str:
    """Say which lines some blocks hold, as in "on lines of 10 km to 100 km"."""
    phrases = []
    if by_length := [block for block in blocks if not block.near_antipode]:
        low_km = min(block.low_km for block in by_length)
        high_km = max(block.high_km for block in by_length)
        start = f"{format_length(low_km)} to" if low_km else "up to"
        phrases.append(f"of {start} {format_length(high_km)}")
    if antipodal := [block for block in blocks if block.near_antipode]:
        within = format_length(max(block.high_km for block in antipodal))
        phrases.append(f"that end within {within} of the antipode")
    lines = "edge-case lines" if all(block.hard for block in blocks) else "lines"
    return ", and ".join(f"on {lines} {phrase}" for phrase in phrases)


def describe_epicentres(region: Sequence[float], rows: Mask, columns: Mask) -> str:
    """Say where the changed lines start, or nothing if they start all over the region.

    `rows` and `columns` mark the equal bands of latitude and of longitude that have changed.
    """
    west, east, south, north = region
    phrases = []
    for changed, low, high, letters in ((rows, south, north, "NS"), (columns, west, east, "EW")):
        edges = [
            _format_degrees(edge, letters) for edge in np.linspace(low, high, len(changed) + 1)
        ]
        stretches = []
        for has_changed, group in groupby(range(len(changed)), changed.item):
            if has_changed:
                bands = list(group)
                stretches.append(f"{edges[bands[0]]} to {edges[bands[-1] + 1]}")
        if 0 < len(stretches) <= _MOST_STRETCHES and changed.mean() <= 0.6:
            phrases.append(" or ".join(stretches))
    return f", with the epicentre at {', '.join(phrases)}" if phrases else ""


def _format_degrees(angle: float, letters: str) -> str:
    angle = angle - 360 if angle > 180 else angle
    return f"{abs(angle):.5g}°{letters[int(angle < 0)]}"
