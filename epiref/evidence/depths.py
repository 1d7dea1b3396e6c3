"""Known patterns in the errors of a hypocentral distance."""

from collections.abc import Iterator

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs
from epiref.evidence.diagnosis import FEWEST, answered, typical
from epiref.plugins.signature import Quantity
from epiref.search.record import Record


def diagnose_depths(record: Record, quantity: Quantity) -> tuple[str, ...]:
    """What is wrong with the use of depth and height, and with the shape of the Earth."""
    graded, ellipsoid = answered(record, quantity), record.job.space.ellipsoid
    if graded.size < FEWEST:
        return ()
    lines, deepest = graded.lines, max(record.job.space.depths_km, key=abs)
    (down, up), shallower = _weights(record, deepest), _weights(record, deepest / 3)
    steady = np.allclose((down, up), shallower, rtol=0.1, atol=1e-5)  # or it is some other fault
    found = list(_verticals(down, up)) if steady else []
    size = typical(graded.error)
    raised = reference.chord_km(ellipsoid, lines.pairs, -lines.depth_km, lines.height_km)
    flat = np.hypot(lines.distance_km, down * lines.depth_km + up * lines.height_km)
    if typical(graded.value - raised) < min(size, typical(graded.value - flat)) / 10:
        return ("Its depth has the wrong sign: it puts the source above the surface.",)
    if down > 0.01 and size > 1e-6 and typical(graded.value - flat) < size / 10:
        found.append("It joins depth and surface distance at a right angle, as on a flat Earth.")
    return tuple(found)


def _weights(record: Record, depth: float) -> tuple[float, float]:
    """The km that a km of depth, and of height, adds for a station straight above the source."""
    space = record.job.space
    lat, lon = record.ordinary.pairs.row(0)[:2]
    # A height that is taken a thousand times too large must still not reach the source.
    height = min(abs(depth) / 2000, space.height_km)
    lines = space.solve(Pairs.of([(lat, lon, lat - np.copysign(1e-7, lat), lon)] * 4))._replace(
        depth_km=np.array([depth, depth, depth, 0.0]),
        height_km=np.array([0, height, -height, space.height_km]),
    )
    km: Floats = record.values(lines, "hypocentral")
    down = float(km[0] / abs(depth)) if abs(depth) >= 1 else 1.0
    if not height:
        return down, 1.0
    if down < 0.01:  # then only the height's size can be told
        return down, float(km[3] / space.height_km)
    return down, float((km[1] - km[2]) / (2 * height) * np.sign(depth))


def _verticals(down: float, up: float) -> Iterator[str]:
    for what, name, weight in (("depth", "depth", down), ("station's height", "height", up)):
        if abs(weight) < 1e-5:
            yield f"It ignores the {what}."
        elif weight < 0:
            yield f"The {what} has the wrong sign: it is taken as a depth."
        if abs(abs(weight) / 1e-3 - 1) < 0.1:
            yield f"The {what} has the wrong unit: it is taken as metres. Is it {name}_m?"
        elif abs(abs(weight) / 1e3 - 1) < 0.1:
            yield f"The {what} has the wrong unit: it is taken as km. Is it {name}_km?"
