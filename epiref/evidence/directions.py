"""Known patterns in the errors of an azimuth or a back-azimuth."""

from collections.abc import Iterator

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, turn_deg
from epiref.earth.sphere import bearing
from epiref.evidence.diagnosis import FEWEST, answered, typical
from epiref.plugins.signature import Quantity
from epiref.search.grading import Graded, truth
from epiref.search.record import Record


def diagnose_direction(record: Record, quantity: Quantity) -> tuple[str, ...]:
    """What is wrong with an azimuth or a back-azimuth."""
    graded = answered(record, quantity)
    if graded.size < FEWEST:
        return ()
    size = typical(graded.error)
    misses = {text: typical(turn_deg(x)) for text, x in _patterns(record, quantity, graded).items()}
    best = min(misses, key=lambda text: round(misses[text], 6))
    found = [best] if misses[best] < min(1, size / 20) else []
    return (*(_snapping(record, quantity) if size < 1 else ()), *found)


def _patterns(record: Record, quantity: Quantity, graded: Graded) -> dict[str, Floats]:
    """Each known fault, with how far the answers are from what it would give."""
    job, value, right = record.job, graded.value, graded.truth
    back = quantity == "back-azimuth"
    opposite: Quantity = "azimuth" if back else "back-azimuth"
    lat1, lon1, lat2, lon2 = graded.lines.pairs.swapped() if back else graded.lines.pairs
    east, half = turn_deg(lon2 - lon1), 180 * (back and job.subject.forward)
    folds = (2 * (value - right), value - abs(turn_deg(right)))
    other = truth(opposite, graded.lines, job.space.ellipsoid)
    patterns = {
        f"It gives the {opposite} for the {quantity}.": value - other,
        f"Its {quantity} is the {opposite} ± 180°, which is right only on a flat Earth.": (
            value - other - 180
        ),
        f"Its {quantity} points the opposite way.": value - right - 180,
        f"Its {quantity} is mirrored: it runs anticlockwise from north.": value + right,
        f"Its {quantity} is mirrored from north to south.": value + right - 180,
        f"Its {quantity} is mirrored: it runs anticlockwise from east.": value + right - 90,
        f"Its {quantity} is folded into half a circle, as by atan in place of atan2.": folds[0],
        f"Its {quantity} is folded into 0° to 180°, as by an arccosine.": folds[1],
        f"Its {quantity} is in radians.": np.degrees(value) - right,
    }
    if not 0.2 < np.mean(abs(graded.error) > 20) < 0.8:  # a fold leaves about half of them right
        patterns = {text: miss for text, miss in patterns.items() if "folded" not in text}
    flat = {
        "lacks the cosine of latitude: it takes a degree of longitude for one of latitude": east,
        "is that on a flat map": east * np.cos(np.radians(lat1 + lat2) / 2),
    }
    for words, across in flat.items():
        on_a_map = np.degrees(np.arctan2(across, lat2 - lat1)) + half
        patterns[f"Its {quantity} {words}."] = value - on_a_map
    ellipsoid, lats = job.space.ellipsoid, np.radians([lat1, lat2])
    for name, (p, q) in (("geographic", lats), ("geocentric", ellipsoid.geocentric_rad(lats))):
        on_a_sphere = np.degrees(np.arctan2(*bearing(p, q, np.radians(east))[:2])) + half
        patterns[f"Its {quantity} is that on a sphere, on {name} latitudes."] = value - on_a_sphere
    return patterns


def _snapping(record: Record, quantity: Quantity) -> Iterator[str]:
    """Swing short lines through a full circle, and see whether the direction sticks anywhere."""
    space = record.job.space
    south, north = space.domain.band
    lat = (max(south, space.latitudes[0]) + min(north, space.latitudes[1])) / 2 or north / 2
    lon = (space.domain.longitudes[0] + space.domain.longitudes[1] / 2 + 180) % 360 - 180
    turn = np.arange(0, 360, 0.01 if record.job.subject.speed == "vectorised" else 0.25)
    stuck = []
    for km in (1.0, 10.0):
        ones = np.ones_like(turn)
        pairs, _ = reference.direct(space.ellipsoid, lat * ones, lon * ones, turn, km * ones)
        lines = space.keep(pairs if quantity == "azimuth" else pairs.swapped())
        graded = record.grade(lines, quantity).graded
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
