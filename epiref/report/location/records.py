"""A relocation for programs: its JSON, a CSV row a method, and a CSV row an event."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from epiref.location.relocation import Relocation
from epiref.location.shifts import Status
from epiref.report.formats.records import csv_lines

_EVENT_COLUMNS = (
    "method,event,status,lat,lon,depth_km,stations,gap_deg,epicentre_shift_km,north_shift_km,"
    "east_shift_km,depth_shift_km,origin_shift_s,pick_scatter_km\n"
)
_ROWS_AT_ONCE = 10_000


def plain(value: Any) -> Any:
    """As `asdict` would give it, less the arrays, which take no part in comparisons either."""
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.compare]
        leading = [name for name in ("method", "events", "from_deg", "to_deg") if name in names]
        return {name: plain(getattr(value, name)) for name in (*leading, *names)}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def flat(record: Mapping[str, Any]) -> dict[str, Any]:
    """With a column for each figure of a spread, such as p_error_s_median."""
    spreads = {key: value for key, value in record.items() if isinstance(value, dict)}
    rest = {key: value for key, value in record.items() if key not in spreads}
    return rest | {f"{key}_{part}": x for key in spreads for part, x in spreads[key].items()}


def rows_of(data: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """The items of one list in every result, each under its method's name."""
    return [flat({"method": r["method"], **item}) for r in data["results"] for item in r[key]]


def event_lines(relocation: Relocation) -> Iterator[str]:
    """Every event by every method, as CSV. One that was left out has a reason and no shifts."""
    catalogue, events = relocation.catalogue, relocation.catalogue.events
    statuses = [status.name for status in Status]
    place = (events.lat, events.lon, catalogue.depth_km, catalogue.used.sum(axis=1))
    yield _EVENT_COLUMNS
    for result in relocation.results:
        shifts = result.shifts
        sideways = (shifts.epicentre_km, shifts.north_km, shifts.east_km)
        moves = (*sideways, shifts.depth_km, shifts.origin_s)
        figures = np.round([*place, catalogue.gap_deg, *moves, catalogue.pick_scatter[0]], 9).T
        for start in range(0, len(events), _ROWS_AT_ONCE):
            rows = enumerate(figures[start : start + _ROWS_AT_ONCE].tolist(), start)
            yield csv_lines(
                (result.method, events.names[i], statuses[shifts.status[i]], *map(_cell, values))
                for i, values in rows
            )


def _cell(value: float) -> float | None:
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() else value
