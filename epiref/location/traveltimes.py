"""`traveltimes`: a model's table, and how it differs from another's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, checked
from epiref.location.models import Layers, Model, PublishedTable
from epiref.location.time_table import JMA_DEPTHS_KM, JMA_DISTANCES_KM, PHASES, TimeTable

_BAND_EDGES_KM = (0, 50, 200, 500, 1000, 2000)


@dataclass(frozen=True)
class Difference:
    """One phase's times minus the other model's, over the cells in a range of distances."""

    phase: str
    same: str  # "km", or "angle": what the two models' cells have in common
    from_km: float
    to_km: float
    cells: int
    max_s: float  # the size of the largest
    rms_s: float
    mean_s: float
    worst_s: float  # the largest with its sign, and its cell
    worst_depth_km: float
    worst_distance_km: float


@dataclass(frozen=True)
class Comparison:
    model: str
    against: str
    differences: tuple[Difference, ...]
    by_distance: tuple[Difference, ...]


def with_radius(model: Model, radius_km: float | None, warn: Callable[[str], None]) -> Model:
    if radius_km is None:
        return model
    checked("the radius in km", radius_km, 6000, 7000)
    if isinstance(model, Layers):
        return replace(model, radius_km=radius_km)
    warn(f"a radius does not change {model}; that needs a model of speeds by depth")
    return model


def table_of(model: Model) -> TimeTable:
    """On the cells of JMA's table, unless the model is a table itself."""
    if isinstance(model, PublishedTable):
        return model.table
    return model.tabulated(JMA_DEPTHS_KM, JMA_DISTANCES_KM)


def compare(model: Model, other: Model) -> Comparison:
    """On a published table's own cells if there is one, as far as both models reach."""
    depths, distances = JMA_DEPTHS_KM, JMA_DISTANCES_KM
    for each in (model, other):
        if isinstance(each, PublishedTable):
            depths, distances = each.table.depth_km, each.table.distance_km
    depths = depths[depths <= min(model.deepest_km, other.deepest_km)]
    distances = distances[distances <= min(model.furthest_km, other.furthest_km)]
    scales = {"km": 1.0}
    match model, other:
        case Layers(radius_km=ours), Layers(radius_km=theirs) if ours != theirs:
            scales["angle"] = theirs / ours

    times, whole, bands = model.tabulated(depths, distances).time_s, [], []
    band = np.digitize(distances, _BAND_EDGES_KM[1:-1], right=True)
    for same, scale in scales.items():
        changes = times - other.tabulated(depths, distances * scale).time_s
        for phase, change in zip(PHASES, changes, strict=True):
            whole.append(_difference(phase, same, 0, change, depths, distances))
            for number in np.unique(band):
                low, inside = _BAND_EDGES_KM[number], band == number
                part = change[:, inside]
                bands.append(_difference(phase, same, low, part, depths, distances[inside]))
    return Comparison(str(model), str(other), tuple(whole), tuple(bands))


def _difference(
    phase: str, same: str, from_km: float, change: Floats, depths: Floats, distances: Floats
) -> Difference:
    row, column = np.unravel_index(abs(change).argmax(), change.shape)
    return Difference(
        phase=phase,
        same=same,
        from_km=float(from_km),
        to_km=float(distances[-1]),
        cells=change.size,
        max_s=float(abs(change).max()),
        rms_s=float(np.sqrt((change**2).mean())),
        mean_s=float(change.mean()),
        worst_s=float(change[row, column]),
        worst_depth_km=float(depths[row]),
        worst_distance_km=float(distances[column]),
    )
