"""`traveltimes`: tabulating a model's travel times, and comparing them with another's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, floats_in_range
from epiref.location.models import Layers, Model, PublishedTable
from epiref.location.time_table import JMA_DEPTHS_KM, JMA_DISTANCES_KM, PHASES, TimeTable

_BAND_EDGES_KM = (0, 50, 200, 500, 1000, 2000)


@dataclass(frozen=True)
class Difference:
    """Statistics of the model's times minus the other's, for a phase and a range of distances."""

    phase: str
    same: str  # "km" or "angle": the two models are compared at the same distance, or same angle
    from_km: float
    to_km: float
    cells: int
    max_s: float  # the largest absolute difference
    rms_s: float
    mean_s: float
    worst_s: float  # that difference with its sign, followed by its cell's depth and distance
    worst_depth_km: float
    worst_distance_km: float


@dataclass(frozen=True)
class Comparison:
    model: str
    against: str
    differences: tuple[Difference, ...]
    by_distance: tuple[Difference, ...]


def with_radius(model: Model, radius_km: float | None, warn: Callable[[str], None]) -> Model:
    """Put a layered model in a sphere of the given radius. Warn if the model has no radius."""
    if radius_km is None:
        return model
    floats_in_range("the radius in km", radius_km, 6000, 7000)
    if isinstance(model, Layers):
        return replace(model, radius_km=radius_km)
    warn(f"a radius does not change {model}; that needs a model of speeds by depth")
    return model


def table_of(model: Model) -> TimeTable:
    """Tabulate a model on the cells of JMA's table. A published table is returned as it is."""
    if isinstance(model, PublishedTable):
        return model.table
    return model.tabulated(JMA_DEPTHS_KM, JMA_DISTANCES_KM)


def compare(model: Model, other: Model) -> Comparison:
    """Compare two models' times, as deep and as far as both reach.

    The cells are those of a published table if either model is one, and otherwise JMA's. Spheres of
    different radii are compared both at the same distance and at the same angle.
    """
    depths, distances = JMA_DEPTHS_KM, JMA_DISTANCES_KM
    for each in (model, other):
        if isinstance(each, PublishedTable):
            depths, distances = each.table.depth_km, each.table.distance_km
    depths = depths[depths <= min(model.deepest_km, other.deepest_km)]
    distances = distances[distances <= min(model.furthest_km, other.furthest_km)]
    scales = {"km": 1.0}
    match model, other:
        case Layers(radius_km=radius), Layers(radius_km=other_radius) if radius != other_radius:
            scales["angle"] = other_radius / radius

    times, overall, bands = model.tabulated(depths, distances).time_s, [], []
    band = np.digitize(distances, _BAND_EDGES_KM[1:-1], right=True)
    for same, scale in scales.items():
        changes = times - other.tabulated(depths, distances * scale).time_s
        for phase, change in zip(PHASES, changes, strict=True):
            overall.append(_summarise_difference(phase, same, 0, change, depths, distances))
            for number in np.unique(band):
                low, inside = _BAND_EDGES_KM[number], band == number
                part = change[:, inside]
                bands.append(
                    _summarise_difference(phase, same, low, part, depths, distances[inside])
                )
    return Comparison(str(model), str(other), tuple(overall), tuple(bands))


def _summarise_difference(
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
