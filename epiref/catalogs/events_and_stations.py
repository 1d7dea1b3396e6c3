"""Reading the events or the stations of an input, each counted once.

A depth over 800 km, or heights that seem to be in km, are read with a warning. A row with no depth
or height is still used for its position.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Literal

import numpy as np

from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.recognition import label
from epiref.catalogs.rows import DEEPEST_KM, Content, Options, Position, Row
from epiref.earth.pairs import Floats
from epiref.earth.sites import Names, Sites, Skipped
from epiref.errors import EpirefError

_ONE_SITE_DEG = 0.001  # about 100 m: the sensors of one station
_DEEPEST_EARTHQUAKE_KM = 800
_GREATEST_HEIGHT_KM = 11  # above or below sea level


class _Places:
    """The distinct places of each station or event, filed on a grid so that look-ups stay quick."""

    def __init__(self) -> None:
        self.counts: Counter[object] = Counter()  # by identity
        self._by_cell: dict[tuple[object, int, int], list[Position]] = defaultdict(list)

    def add(self, identity: object, position: Position) -> bool:
        """Add a place unless it repeats one of the same identity, and tell whether it was new."""
        row, column = (round(degrees / (2 * _ONE_SITE_DEG)) for degrees in position[:2])
        if identity in self.counts:
            for north, east in product((0, -1, 1), repeat=2):
                nearby = self._by_cell.get((identity, row + north, column + east), ())
                if any(same_site(position, other) for other in nearby):
                    return False
        self._by_cell[identity, row, column].append(position)
        self.counts[identity] += 1
        return True


def read_sites(
    given: Any, owner: Literal["event", "station"], options: Options
) -> tuple[Sites, list[Skipped]]:
    """Read the events or stations of a path, an ObsPy object or a table of columns.

    Return them with the rows that were skipped. A station counts once for each place that it has
    stood, however many channels it has. An event that is repeated for each station counts once.
    """
    lat, lon, levels = array("d"), array("d"), array("d")
    names, places, checker, repeats = Names(), _Places(), RowChecker(owner, options), 0
    for row in checker.rows([given]):
        if not (position := row.positions.get(owner)):
            continue
        name = row.name or f"no. {len(names) + 1}"
        if identity := _identity(row, owner, checker.files[row.file][1].repeats):
            if not places.add(identity, position):
                repeats += 1
                continue
            if places.counts[identity] > 1:
                name += f" ({places.counts[identity]})"
        lat.append(position.lat)
        lon.append(position.lon)
        levels.append(position.level_km)
        names.append(name)
    if moved := [str(identity) for identity, count in places.counts.items() if count > 1]:
        listed = ", ".join(moved[:10])
        options.warn(f"{label(given)}: these stand at several places, each counted: {listed}")

    contents = [content for _, content in checker.files.values()]
    depth_km = height_km = None
    if not np.isnan(levels).all():
        level_km = _levels_in_km(np.array(levels), contents, label(given), options)
        if owner == "event":
            depth_km = level_km
            _warn_of_impossible_depths(depth_km, contents[0], label(given), options)
        else:
            height_km = level_km
            _warn_if_heights_may_be_km(height_km, contents[0], label(given), options)
    source = replace(checker.summary(list(checker.files), f"{owner}s", lat, lon), repeats=repeats)
    return Sites(np.array(lat), np.array(lon), names, depth_km, height_km, source), checker.skipped


def _identity(row: Row, owner: str, file_repeats: bool) -> object:
    """Return a key that the rows of one station or event share, or None if each row counts."""
    if owner == "station" and row.name:
        return row.name
    return (row.name, *row.positions[owner][:2]) if file_repeats else None


def _levels_in_km(
    levels: Floats, contents: Sequence[Content], file: str, options: Options
) -> Floats:
    """Take depths or heights to be in metres if most of them are too great for km.

    In a format that has had both units, one such value is enough. Elsewhere a lone 9999 may only
    stand for an unknown depth.
    """
    may_be_metres = any(content.depths_may_be_metres for content in contents)
    if (np.nanmax(levels) if may_be_metres else np.nanmedian(levels)) > DEEPEST_KM:
        options.warn(f"{file}: by their size the depths are in metres, and are taken so")
        return levels / 1000
    return levels


def _warn_of_impossible_depths(
    depth_km: Floats, content: Content, file: str, options: Options
) -> None:
    greatest = depth_km[np.nanargmax(abs(depth_km))]
    if abs(greatest) > _DEEPEST_EARTHQUAKE_KM:
        warning = f"{file}: the depths are read as km, but no earthquake is {greatest:g} km deep"
        if content.other_unit_flag:
            warning += f"; if they are in metres, give {content.other_unit_flag}"
        options.warn(warning)


def _warn_if_heights_may_be_km(
    height_km: Floats, content: Content, file: str, options: Options
) -> None:
    """Warn of heights that have no stated unit, and that are all small and not all whole."""
    metres = height_km[~np.isnan(height_km)] * 1000
    greatest = abs(metres).max()
    are_whole = np.allclose(metres, metres.round())
    if content.other_unit_flag and greatest < _GREATEST_HEIGHT_KM and not are_whole:
        options.warn(
            f"{file}: the heights are read as metres, but none is over {greatest:g}; if they are "
            f"in km, give {content.other_unit_flag}"
        )


def same_site(one: Position, other: Position) -> bool:
    return max(abs(one.lat - other.lat), abs(one.lon - other.lon)) < _ONE_SITE_DEG


def refuse_input_twice(*inputs: Any) -> None:
    if list(map(label, inputs)).count("-") > 1:
        raise EpirefError("standard input (-) can stand for only one file")
