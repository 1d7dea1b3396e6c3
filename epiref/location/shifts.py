"""The shifts of the events, and their statistics. docs/location.md describes each field."""

from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.sites import Sites

_WORST_EVENTS_LISTED = 10
_GAP_EDGES_DEG = (0, 90, 180, 270, 360)


class Status(IntEnum):
    located = 0
    unconverged = 1
    too_few_stations = 2
    outside_domain = 3
    no_answer = 4
    no_depth = 5
    too_deep = 6


@dataclass(frozen=True, eq=False)
class EventShifts:
    """The status and shift of each event, in catalogue order. A shift is NaN if not located."""

    status: Ints
    north_km: Floats
    east_km: Floats
    depth_km: Floats  # positive downward
    origin_s: Floats  # positive if later

    @property
    def epicentre_km(self) -> Floats:
        return np.hypot(self.north_km, self.east_km)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The events of an experiment, with the facts about them that do not depend on the formula."""

    events: Sites
    depth_km: Floats
    status: Ints  # `located` for an event that can be tried
    used: Mask  # for each event, which of its nearest sites are within the model's range
    gap_deg: Floats
    pick_scatter: Floats  # RMS errors from the picks alone: epicentre, depth, origin time


@dataclass(frozen=True)
class Sizes:
    """The median, 95th percentile and maximum of absolute values. None if there are no values."""

    median: float | None
    p95: float | None
    max: float | None

    @classmethod
    def of(cls, values: Floats) -> "Sizes":
        if not values.size:
            return cls(None, None, None)
        return cls(*np.percentile(abs(values), [50, 95, 100]).tolist())


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Statistics of the shifts of a group of located events."""

    located: int
    epicentre_shift_km: Sizes
    depth_shift_km: Sizes
    origin_shift_s: Sizes
    p_error_s: Sizes
    s_error_s: Sizes
    pick_scatter_km: Sizes
    beyond_picks: int  # the number of epicentres that move by more than their pick scatter
    depth_beyond_picks: int
    origin_beyond_picks: int


@dataclass(frozen=True, kw_only=True)
class GapBand(Statistics):
    """Statistics of the events whose azimuthal gap is in one range."""

    from_deg: int
    to_deg: int


@dataclass(frozen=True)
class WorstEvent:
    event: str
    lat: float
    lon: float
    depth_km: float
    gap_deg: float
    epicentre_shift_km: float
    depth_shift_km: float
    origin_shift_s: float
    pick_scatter_km: float


@dataclass(frozen=True, slots=True)
class LeftOut:
    event: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Result(Statistics):
    """The shifts that a method causes, with counts of the events left out for each reason."""

    method: str
    events: int
    unconverged: int
    too_few_stations: int
    outside_domain: int
    no_answer: int
    no_depth: int
    too_deep: int
    by_gap: tuple[GapBand, ...] = field(repr=False)
    worst: tuple[WorstEvent, ...] = field(repr=False)
    left_out: tuple[LeftOut, ...] = field(repr=False)
    shifts: EventShifts = field(repr=False, compare=False)


def summarise(method: str, catalogue: Catalogue, shifts: EventShifts, error_s: Floats) -> Result:
    """Compute one method's statistics.

    `error_s` has the errors in travel time, by event, station and phase.
    """
    events, located = catalogue.events, np.flatnonzero(shifts.status == Status.located)
    components = np.array([shifts.epicentre_km, shifts.depth_km, shifts.origin_s])
    band = np.digitize(catalogue.gap_deg[located], _GAP_EDGES_DEG[1:-1])

    def statistics(rows: Ints) -> dict[str, Any]:
        errors, scatter = error_s[rows][catalogue.used[rows]], catalogue.pick_scatter[:, rows]
        beyond = (abs(components[:, rows]) > scatter).sum(axis=1).tolist()
        return {
            "located": len(rows),
            "epicentre_shift_km": Sizes.of(components[0, rows]),
            "depth_shift_km": Sizes.of(shifts.depth_km[rows]),
            "origin_shift_s": Sizes.of(shifts.origin_s[rows]),
            "p_error_s": Sizes.of(errors[:, 0]),
            "s_error_s": Sizes.of(errors[:, 1]),
            "pick_scatter_km": Sizes.of(scatter[0]),
            "beyond_picks": beyond[0],
            "depth_beyond_picks": beyond[1],
            "origin_beyond_picks": beyond[2],
        }

    def worst_event(row: int) -> WorstEvent:
        place = (events.lat, events.lon, catalogue.depth_km, catalogue.gap_deg)
        columns = (*place, *components, catalogue.pick_scatter[0])
        return WorstEvent(events.names[row], *(float(column[row]) for column in columns))

    counts: dict[str, Any] = {
        status.name: int((shifts.status == status).sum()) for status in Status
    }
    largest_first = located[np.argsort(-components[0, located], kind="stable")]
    return Result(
        method=method,
        events=len(events),
        **(counts | statistics(located)),
        by_gap=tuple(
            GapBand(from_deg=low, to_deg=high, **statistics(located[band == number]))
            for number, (low, high) in enumerate(pairwise(_GAP_EDGES_DEG))
        ),
        worst=tuple(worst_event(row) for row in largest_first[:_WORST_EVENTS_LISTED]),
        left_out=tuple(
            LeftOut(events.names[row], Status(shifts.status[row]).name)
            for row in np.flatnonzero(shifts.status).tolist()
        ),
        shifts=shifts,
    )
