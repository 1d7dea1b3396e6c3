"""Reading the events or the stations of an input, each counted once."""

from array import array
from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.recognition import label
from epiref.catalogs.rows import DEEPEST_KM, Options, Position, Row
from epiref.earth.pairs import Floats
from epiref.earth.sites import Names, Sites, Skipped
from epiref.errors import EpirefError

_ONE_SITE_DEG = 0.001  # about 100 m: the sensors of one station


def read_sites(
    given: Any, owner: Literal["event", "station"], options: Options
) -> tuple[Sites, list[Skipped]]:
    """Read the events or stations of a path, an ObsPy object or a table of columns.

    Return them with the rows that were skipped. A station counts once for each place that it has
    stood, however many channels it has. An event that is repeated for each station counts once.
    """
    lat, lon, levels = array("d"), array("d"), array("d")
    names, checker, repeats = Names(), RowChecker(owner, options), 0
    places: dict[object, list[Position]] = defaultdict(list)
    for row in checker.rows([given]):
        if not (position := row.positions.get(owner)):
            continue
        identity = _identity(row, owner, checker.files[row.file][1].repeats)
        known = places[identity] if identity else []
        if any(same_site(position, other) for other in known):
            repeats += 1
            continue
        known.append(position)
        lat.append(position.lat)
        lon.append(position.lon)
        levels.append(position.level_km)
        name = row.name or f"no. {len(names) + 1}"
        names.append(f"{name} ({len(known)})" if len(known) > 1 else name)
    if moved := ", ".join([str(name) for name, known in places.items() if len(known) > 1][:10]):
        options.warn(f"{label(given)}: these stand at several places, each counted: {moved}")
    may_be_metres = any(content.depths_may_be_metres for _, content in checker.files.values())
    level_km = _levels_in_km(np.array(levels), label(given), options, may_be_metres)
    depth_km, height_km = (level_km, None) if owner == "event" else (None, level_km)
    source = replace(checker.summary(list(checker.files), f"{owner}s", lat, lon), repeats=repeats)
    return Sites(np.array(lat), np.array(lon), names, depth_km, height_km, source), checker.skipped


def _identity(row: Row, owner: str, file_repeats: bool) -> object:
    """Return a key that the rows of one station or event share, or None if each row counts."""
    if owner == "station" and row.name:
        return row.name
    return (row.name, *row.positions[owner][:2]) if file_repeats else None


def _levels_in_km(
    levels: Floats, file: str, options: Options, may_be_metres: bool
) -> Floats | None:
    """Return the depths or heights in km, or None if there are none.

    In a format that has had both units, one impossible depth shows that all are in metres.
    """
    if np.isnan(levels).all():
        return None
    if (np.nanmax if may_be_metres else np.nanmedian)(levels) > DEEPEST_KM:
        options.warn(f"{file}: by their size the depths are in metres, and are taken so")
        return levels / 1000
    return levels


def same_site(one: Position, other: Position) -> bool:
    return max(abs(one.lat - other.lat), abs(one.lon - other.lon)) < _ONE_SITE_DEG


def refuse_input_twice(*inputs: Any) -> None:
    if list(map(label, inputs)).count("-") > 1:
        raise EpirefError("standard input (-) can stand for only one file")
