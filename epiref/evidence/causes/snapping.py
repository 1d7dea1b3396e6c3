"""Finding a direction that snaps to one value, which a fair sample is unlikely to show."""

import numpy as np

from epiref.earth import reference
from epiref.evidence.diagnosis import FEWEST
from epiref.evidence.results import NamedCause
from epiref.plugins.quantities import AZIMUTH, Quantity
from epiref.search.record import Record


def snapping(record: Record, quantity: Quantity) -> NamedCause | None:
    """Swing short lines through a full circle, and see whether one answer comes far too often."""
    space = record.job.space
    south, north = space.domain.band
    lat = (max(south, space.latitudes[0]) + min(north, space.latitudes[1])) / 2
    if lat == 0:  # the equator is a special case of its own
        lat = north / 2
    lon = (space.domain.longitudes[0] + space.domain.longitudes[1] / 2 + 180) % 360 - 180
    azimuths = np.arange(0, 360, 0.01 if record.job.subject.speed == "vectorised" else 0.25)
    snaps = []  # the repeated value, its largest error, and the length of the lines
    for km in (1.0, 10.0):
        ones = np.ones_like(azimuths)
        pairs, _ = reference.direct(space.ellipsoid, lat * ones, lon * ones, azimuths, km * ones)
        lines = space.keep(pairs if quantity == AZIMUTH else pairs.swapped())
        graded = record.grade(lines, quantity).graded
        graded = graded.take(np.isfinite(graded.value))
        values, counts = np.unique(graded.value, return_counts=True)
        if len(counts) > FEWEST and counts.max() >= 4 * np.median(counts):
            value = values[counts.argmax()]
            snaps.append((value, float(abs(graded.error[graded.value == value]).max()), km))
    if not snaps:
        return None
    value, largest_error, length_km = snaps[0]
    sizes = " and ".join(f"{off_deg:.2f}° at {km:g} km" for _, off_deg, km in snaps)
    sentence = (
        f"Its {record.job.name_of(quantity)} snaps to exactly {value:g}°, off by up to "
        f"{sizes} (at {lat:g}° latitude)."
    )
    return NamedCause(
        kind="snapping",
        text=sentence,
        size=largest_error,
        sentence=sentence,
        title=f"Snapping to {value:g}°, on lines of {length_km:g} km",
        remedy="Use atan2(east, north), with no special case for a small east or north term.",
    )
