"""A relocation as JSON, and as CSV rows for each method and for each event."""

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


def to_json_data(value: Any) -> Any:
    """Convert dataclasses to dicts for JSON, leaving out the fields that hold arrays.

    Those are the fields that are declared with `compare=False`.
    """
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.compare]
        leading = [name for name in ("method", "events", "from_deg", "to_deg") if name in names]
        return {name: to_json_data(getattr(value, name)) for name in (*leading, *names)}
    return [to_json_data(item) for item in value] if isinstance(value, tuple) else value


def flatten_statistics(record: Mapping[str, Any]) -> dict[str, Any]:
    """Give each statistic its own column, such as p_error_s_median, after the other columns."""
    columns: dict[str, Any] = {}
    statistics: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            statistics |= {f"{key}_{name}": number for name, number in value.items()}
        else:
            columns[key] = value
    return columns | statistics


def rows_by_method(data: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """Make a CSV row of each item in every result's list `key`, led by the method's name."""
    return [
        flatten_statistics({"method": result["method"], **item})
        for result in data["results"]
        for item in result[key]
    ]


def event_lines(relocation: Relocation) -> Iterator[str]:
    """Yield CSV text with a row for each method and event. One left out has no shifts."""
    catalogue, events = relocation.catalogue, relocation.catalogue.events
    statuses = [status.name for status in Status]
    place = (events.lat, events.lon, catalogue.depth_km, catalogue.used.sum(axis=1))
    yield _EVENT_COLUMNS
    for result in relocation.results:
        shifts = result.shifts
        horizontal = (shifts.epicentre_km, shifts.north_km, shifts.east_km)
        moves = (*horizontal, shifts.depth_km, shifts.origin_s)
        numbers = np.round([*place, catalogue.gap_deg, *moves, catalogue.pick_scatter[0]], 9).T
        for start in range(0, len(events), _ROWS_AT_ONCE):
            rows = enumerate(numbers[start : start + _ROWS_AT_ONCE].tolist(), start)
            yield csv_lines(
                (
                    result.method,
                    events.names[i],
                    statuses[shifts.status[i]],
                    *map(_csv_value, values),
                )
                for i, values in rows
            )


def _csv_value(value: float) -> float | None:
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() else value
