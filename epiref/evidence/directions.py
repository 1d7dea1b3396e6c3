"""Known patterns in the errors of an azimuth or a back-azimuth."""

from collections.abc import Iterator

import numpy as np

from epiref.earth import reference
from epiref.evidence.diagnosis import FEWEST, PAIRS, typical
from epiref.running.subject import Quantity
from epiref.search.grading import truth, turn_deg
from epiref.search.refine import Search


def diagnose_direction(search: Search, quantity: Quantity) -> tuple[str, ...]:
    """What is wrong with an azimuth or a back-azimuth."""
    graded = search.grade(search.ordinary.take(slice(PAIRS)), quantity).graded
    graded = graded.take(np.isfinite(graded.error))
    if graded.size < FEWEST:
        return ()
    if typical(graded.error) < 1:
        return tuple(_snapping(search, quantity))
    opposite: Quantity = "azimuth" if quantity == "back-azimuth" else "back-azimuth"
    right, wrong_end = (
        truth(q, graded.lines, search.job.space.ellipsoid) for q in (quantity, opposite)
    )
    patterns = {
        f"It gives the {opposite} for the {quantity}.": graded.value - wrong_end,
        f"Its {quantity} points the opposite way.": graded.value - right - 180,
        f"Its {quantity} runs anticlockwise.": graded.value + right,
        f"Its {quantity} is in radians.": np.degrees(graded.value) - right,
    }
    return tuple(text for text, miss in patterns.items() if typical(turn_deg(miss)) < 1)[:1]


def _snapping(search: Search, quantity: Quantity) -> Iterator[str]:
    """Swing short lines through a full circle, and see whether the direction sticks anywhere."""
    space = search.job.space
    south, north = space.domain.band
    lat = (max(south, space.latitudes[0]) + min(north, space.latitudes[1])) / 2 or north / 2
    lon = (space.domain.longitudes[0] + space.domain.longitudes[1] / 2 + 180) % 360 - 180
    turn = np.arange(0, 360, 0.01 if search.job.subject.speed == "vectorised" else 0.25)
    stuck = []
    for km in (1.0, 10.0):
        ones = np.ones_like(turn)
        pairs, _ = reference.direct(space.ellipsoid, lat * ones, lon * ones, turn, km * ones)
        lines = space.keep(pairs if quantity == "azimuth" else pairs.swapped())
        graded = search.grade(lines, quantity).graded
        graded = graded.take(np.isfinite(graded.value))
        values, counts = np.unique(graded.value, return_counts=True)
        if len(counts) > FEWEST and counts.max() >= 4 * np.median(counts):
            value = values[counts.argmax()]
            stuck.append(
                (value, f"{abs(graded.error[graded.value == value]).max():.2f}° at {km:g} km")
            )
    if stuck:
        offs = " and ".join(text for _, text in stuck)
        yield (
            f"Its {quantity} snaps to exactly {stuck[0][0]:g}°, off by up to {offs} "
            f"(at {lat:g}° latitude)."
        )
