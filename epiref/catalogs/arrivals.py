"""Bulletins: printed distances, with the positions of their events and stations."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.events_and_stations import refuse_input_twice, same_site
from epiref.catalogs.recognition import label
from epiref.catalogs.rows import Options, Position, Row
from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sites import KM_IN, Bulletin, Bulletins, FileRead, Skipped, Unit
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError

_DATE = re.compile(r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d))(?:[T ]+(\d\d?):(\d\d))?")


def read_bulletins(inputs: Sequence[Any], stations: Any, how: Options) -> Bulletins:
    """The rows of all the inputs together. `stations` places those that have only a code."""
    if not inputs:
        raise EpirefError("no bulletin was given")
    refuse_input_twice(*inputs, stations)
    checker = RowChecker("bulletin", how if stations is None else _without(how, "name"))
    rows = [row for row in checker.rows(inputs) if row.positions]
    unplaced = [row for row in rows if "station" not in row.positions]
    skipped, station_files = checker.skipped, []
    if stations is None:
        skipped += _skipped_for_no_list(unplaced, len(rows), how)
    elif unplaced:
        listed = _StationList(stations, _without(how, "station_name"))
        lost = listed.place(unplaced)
        if len(lost) == len(rows):
            raise EpirefError(f"no arrival has its station in {label(stations)}: {lost[0][1]}")
        skipped += listed.skipped
        skipped += [Skipped(row.file, row.line, f"left out: {why}") for row, why in lost]
        station_files.append(listed.summary)
    else:
        how.warn("--stations is not used, as the bulletin gives its stations' positions")
    rows = [row for row in rows if "station" in row.positions]
    files = (*_summaries(checker, rows), *station_files)
    return Bulletins(_by_unit(rows, how), files, tuple(skipped))


def _skipped_for_no_list(unplaced: Sequence[Row], total: int, how: Options) -> list[Skipped]:
    if len(unplaced) > (total / 2 if how.skip_bad_rows else 0):
        codes = ", ".join(list(dict.fromkeys(row.name for row in unplaced))[:3])
        raise EpirefError(
            f"{unplaced[0].file} has {len(unplaced):,} arrivals whose stations have only "
            f"codes ({codes}); give their positions with --stations FILE"
        )
    return [Skipped(row.file, row.line, "its station has no position") for row in unplaced]


def _without(how: Options, role: str) -> Options:
    """With a list of stations, station_name is the bulletin's column, and name is the list's."""
    kept = [item for item in (how.columns or "").split(",") if item.split("=")[0].strip() != role]
    return replace(how, columns=",".join(kept) or None)


def _summaries(checker: RowChecker, rows: Sequence[Row]) -> Iterator[FileRead]:
    """One for each input, but waveforms of one format go together."""
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    counts = Counter(row.file for row in rows)
    for row in rows:
        given, content = checker.files[row.file]
        groups[given if counts[row.file] > 1 else "", content.format, content.columns].append(row)
    for group in groups.values():
        files = list(dict.fromkeys(row.file for row in group))
        lat, lon = np.transpose([row.positions["event"][:2] for row in group])
        yield checker.summary(files, "distances", lat, lon)


def _moment(text: str) -> datetime | None:
    if match := _DATE.match(text.strip()):
        with suppress(ValueError):
            year, month, day, hour, minute = [*map(int, filter(None, match.groups())), 0, 0][:5]
            return datetime(year, month, day, hour, minute)
    return None


def _network_and_code(name: str) -> tuple[str, str]:
    """From ANMO, IU.ANMO or IU.ANMO.00.BHZ."""
    parts = name.upper().split(".")
    return (parts[0], parts[1]) if len(parts) > 1 else ("", parts[0])


class _Epoch(NamedTuple):
    network: str
    start: datetime
    end: datetime
    position: Position


class _StationList:
    """Where each station stood, and when."""

    def __init__(self, stations: Any, how: Options) -> None:
        checker, places = RowChecker("station", how), {}
        self._epochs: dict[str, list[_Epoch]] = defaultdict(list)  # by code
        for row in checker.rows([stations]):
            if position := row.positions.get("station"):
                network, code = _network_and_code(row.name)
                start, end = map(_moment, row.dates)
                if end and len(row.dates[1]) <= 10:  # the whole of its last day
                    end = end.replace(hour=23, minute=59)
                epoch = _Epoch(network, start or datetime.min, end or datetime.max, position)
                self._epochs[code].append(epoch)
                places[row.name, position[:2]] = position[:2]
        if list(self._epochs) == [""]:
            raise EpirefError(f"{label(stations)} has no station codes; give --columns name=COLUMN")
        self.skipped = checker.skipped
        lat, lon = np.transpose(list(places.values()))
        self.summary = checker.summary(list(checker.files), "stations", lat, lon)

    def place(self, rows: Sequence[Row]) -> list[tuple[Row, str]]:
        """Give each row its station's position, and list those where it is not sure, with why."""
        lost = []
        for row in rows:
            try:
                row.positions = {**row.positions, "station": self._position(row)}
            except EpirefError as error:
                lost.append((row, str(error)))
        return lost

    def _epochs_of(self, name: str) -> list[_Epoch]:
        """Those in its own network, or else those that the list gives no network."""
        network, code = _network_and_code(name)
        epochs = self._epochs.get(code, []) if code else []
        own = [epoch for epoch in epochs if network in ("", epoch.network)]
        joined = self._epochs.get(network + code, []) if network else []  # hypoDD's NCCSP
        if found := own or [epoch for epoch in [*epochs, *joined] if not epoch.network]:
            return found
        raise EpirefError(f"the station {name or 'with no code'} is not in the list")

    def _position(self, row: Row) -> Position:
        epochs = self._epochs_of(row.name)
        if when := _moment(row.dates[0]):
            if not (epochs := [epoch for epoch in epochs if epoch.start <= when <= epoch.end]):
                raise EpirefError(f"the list does not have {row.name} on {when:%Y-%m-%d}")
            # At a change, the old epoch ends in the minute that the new one begins.
            epochs = [epoch for epoch in epochs if when < epoch.end] or epochs
        if not all(same_site(epochs[0].position, epoch.position) for epoch in epochs):
            raise EpirefError(f"the list has several places for {row.name}, and no date decides")
        return epochs[0].position


def _by_unit(rows: Sequence[Row], how: Options) -> tuple[Bulletin, ...]:
    """A bulletin for each unit that distances are printed in, the chief one first."""
    pairs = Pairs.of((*row.positions["event"][:2], *row.positions["station"][:2]) for row in rows)
    bulletins = []
    for unit, values in _printed(rows, reference.inverse(WGS84, pairs).distance_km, how).items():
        indices = sorted(values)
        places = [(rows[i].file, rows[i].line, rows[i].name) for i in indices]
        printed = np.array([values[i] for i in indices])
        bulletins.append(Bulletin(pairs.take(np.array(indices)), printed, unit, places))
    return tuple(bulletins)


def _distance_columns(rows: Sequence[Row]) -> dict[tuple[str, str], list[int]]:
    """By file and stated unit, the rows that have such a distance."""
    columns: dict[tuple[str, str], list[int]] = {}
    for i, row in enumerate(rows):
        for stated, distance in row.distances.items():
            indices = columns.setdefault((row.file, stated), [])
            if distance >= 0:
                indices.append(i)
    return {column: indices for column, indices in columns.items() if indices}


def _printed(rows: Sequence[Row], true_km: Floats, how: Options) -> dict[Unit, dict[int, float]]:
    """By unit, the distance that each row prints in it."""
    found: dict[Unit, dict[int, float]] = defaultdict(dict)
    doubts: dict[str, str] = {}
    for (file, stated), indices in _distance_columns(rows).items():
        printed = np.array([rows[i].distances[stated] for i in indices])
        unit, doubt = _unit(stated, printed, true_km[indices])
        is_chief = next(iter(rows[indices[0]].distances)) == stated
        if doubt and (stated or not unit or is_chief):
            doubts.setdefault(doubt, file)
        if unit:
            unit, printed = _as_printed(unit, printed)
            found[unit] = dict(zip(indices, printed.tolist(), strict=True)) | found[unit]
    if not found:
        raise EpirefError(
            f"{rows[0].file}: the distances have no unit; give --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    for doubt, file in doubts.items():
        how.warn(f"{file}: {doubt} (see --columns)")
    return found


def _unit(stated: str, printed: Floats, true_km: Floats) -> tuple[Unit | None, str | None]:
    """The units are a hundredfold apart, so the figures can tell one that the header leaves out."""
    km_a_unit = float(np.median(true_km / np.maximum(printed, 1e-9)))
    evident = next((unit for unit, km in KM_IN.items() if 0.5 < km_a_unit / km < 2), None)
    unit = next((unit for unit in KM_IN if unit == stated), evident)
    if unit is None:
        return None, "a column of distances has no unit, and is not used"
    if evident and evident != stated:
        said = f"are headed {stated}, but" if stated else "have no unit, and"
        return unit, f"the distances {said} by their size are in {evident}"
    return unit, None


def _as_printed(unit: Unit, distances: Floats) -> tuple[Unit, Floats]:
    """The km that were printed, where ObsPy has made degrees of them (Nordic, NonLinLoc)."""
    if unit == "deg":
        km = np.array([float(f"{x:.8g}") for x in distances * KM_PER_DEGREE])
        if km.any() and np.allclose(km, distances * KM_PER_DEGREE, 1e-13, 0):
            return "km", km
    return unit, distances
