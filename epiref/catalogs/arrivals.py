"""Reading bulletins: printed distances, with the positions of their events and stations."""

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


def read_bulletins(inputs: Sequence[Any], stations: Any, options: Options) -> Bulletins:
    """Read the arrivals of all the inputs together.

    `stations` is a list of stations, or None. It gives the positions of the stations that a
    bulletin names only by their codes.
    """
    if not inputs:
        raise EpirefError("no bulletin was given")
    refuse_input_twice(*inputs, stations)
    options = replace(options, with_station_list=stations is not None)
    checker = RowChecker("bulletin", options)
    rows = [row for row in checker.rows(inputs) if row.positions]
    unplaced = [row for row in rows if "station" not in row.positions]
    skipped, station_files = checker.skipped, []
    if stations is None:
        most_to_skip = len(rows) / 2 if options.skip_bad_rows else 0
        if len(unplaced) > most_to_skip:
            codes = ", ".join(list(dict.fromkeys(row.name for row in unplaced))[:3])
            raise EpirefError(
                f"{unplaced[0].file} has {len(unplaced):,} arrivals whose stations have only "
                f"codes ({codes}); give their positions with --stations FILE"
            )
        skipped += [Skipped(row.file, row.line, "its station has no position") for row in unplaced]
    elif unplaced:
        station_list = _StationList(stations, options)
        lost = station_list.add_positions(unplaced)
        if len(lost) == len(rows):
            raise EpirefError(f"no arrival has its station in {label(stations)}: {lost[0][1]}")
        skipped += station_list.skipped
        skipped += [Skipped(row.file, row.line, f"left out: {why}") for row, why in lost]
        station_files.append(station_list.summary)
    else:
        options.warn("--stations is not used, as the bulletin gives its stations' positions")
    rows = [row for row in rows if "station" in row.positions]
    files = (*_summarise_files(checker, rows), *station_files)
    return Bulletins(_split_by_unit(rows, options), files, tuple(skipped))


def _summarise_files(checker: RowChecker, rows: Sequence[Row]) -> Iterator[FileRead]:
    """Say what was read from each input. Files of one row, such as SAC's, are grouped by format."""
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    counts = Counter(row.file for row in rows)
    for row in rows:
        given, content = checker.files[row.file]
        source = given if counts[row.file] > 1 else ""
        groups[source, content.format, content.columns].append(row)
    for group in groups.values():
        files = list(dict.fromkeys(row.file for row in group))
        lat, lon = np.transpose([row.positions["event"][:2] for row in group])
        yield checker.summary(files, "distances", lat, lon)


def _parse_time(text: str) -> datetime | None:
    if match := _DATE.match(text.strip()):
        with suppress(ValueError):
            year, month, day, hour, minute = [*map(int, filter(None, match.groups())), 0, 0][:5]
            return datetime(year, month, day, hour, minute)
    return None


def _network_and_code(name: str) -> tuple[str, str]:
    """Split a name such as ANMO, IU.ANMO or IU.ANMO.00.BHZ. The network may be empty."""
    parts = name.upper().split(".")
    return (parts[0], parts[1]) if len(parts) > 1 else ("", parts[0])


class _Epoch(NamedTuple):
    """A span of time in which a station stood at one position."""

    network: str
    start: datetime
    end: datetime
    position: Position


class _StationList:
    """A list of stations, in which a position is looked up by network, code and date."""

    def __init__(self, stations: Any, options: Options) -> None:
        checker, places = RowChecker("station", options), {}
        self._epochs: dict[str, list[_Epoch]] = defaultdict(list)  # by code
        for row in checker.rows([stations]):
            if position := row.positions.get("station"):
                network, code = _network_and_code(row.name)
                start, end = map(_parse_time, row.dates)
                if end and len(row.dates[1]) <= 10:  # a date with no time includes that whole day
                    end = end.replace(hour=23, minute=59)
                epoch = _Epoch(network, start or datetime.min, end or datetime.max, position)
                self._epochs[code].append(epoch)
                places[row.name, position[:2]] = position[:2]
        if list(self._epochs) == [""]:
            raise EpirefError(f"{label(stations)} has no station codes; give --columns name=COLUMN")
        self.skipped = checker.skipped
        lat, lon = np.transpose(list(places.values()))
        self.summary = checker.summary(list(checker.files), "stations", lat, lon)

    def add_positions(self, rows: Sequence[Row]) -> list[tuple[Row, str]]:
        """Give each row its station's position. Return the rows that got none, with the reason."""
        lost = []
        for row in rows:
            try:
                row.positions = {**row.positions, "station": self._look_up(row)}
            except EpirefError as error:
                lost.append((row, str(error)))
        return lost

    def _find_epochs(self, name: str) -> list[_Epoch]:
        """Find a station's epochs in its own network, or else those listed with no network."""
        network, code = _network_and_code(name)
        epochs = self._epochs.get(code, []) if code else []
        in_network = [epoch for epoch in epochs if network in ("", epoch.network)]
        if in_network:
            return in_network
        if network:  # hypoDD writes NC.CSP as NCCSP
            epochs = epochs + self._epochs.get(network + code, [])
        without_network = [epoch for epoch in epochs if not epoch.network]
        if not without_network:
            raise EpirefError(f"the station {name or 'with no code'} is not in the list")
        return without_network

    def _look_up(self, row: Row) -> Position:
        epochs = self._find_epochs(row.name)
        if when := _parse_time(row.dates[0]):
            epochs = [epoch for epoch in epochs if epoch.start <= when <= epoch.end]
            if not epochs:
                raise EpirefError(f"the list does not have {row.name} on {when:%Y-%m-%d}")
            # At a change, the old epoch ends in the minute that the new one begins.
            epochs = [epoch for epoch in epochs if when < epoch.end] or epochs
        if not all(same_site(epochs[0].position, epoch.position) for epoch in epochs):
            raise EpirefError(f"the list has several places for {row.name}, and no date decides")
        return epochs[0].position


def _split_by_unit(rows: Sequence[Row], options: Options) -> tuple[Bulletin, ...]:
    """Make a bulletin for each unit that distances are printed in, the main unit first."""
    pairs = Pairs.of((*row.positions["event"][:2], *row.positions["station"][:2]) for row in rows)
    bulletins = []
    for unit, values in _printed_distances(
        rows, reference.inverse(WGS84, pairs).distance_km, options
    ).items():
        indices = sorted(values)
        places = [(rows[i].file, rows[i].line, rows[i].name) for i in indices]
        printed = np.array([values[i] for i in indices])
        bulletins.append(Bulletin(pairs.take(np.array(indices)), printed, unit, places))
    return tuple(bulletins)


def _printed_distances(
    rows: Sequence[Row], true_km: Floats, options: Options
) -> dict[Unit, dict[int, float]]:
    """Collect the printed distances, by unit and then by the index of their row."""
    columns: dict[tuple[str, str], list[int]] = defaultdict(list)  # by file and stated unit
    for i, row in enumerate(rows):
        for stated_unit, distance in row.distances.items():
            indices = columns[row.file, stated_unit]
            if distance >= 0:
                indices.append(i)

    by_unit: dict[Unit, dict[int, float]] = defaultdict(dict)
    warnings: dict[str, str] = {}  # each with the first file that caused it
    for (file, stated_unit), indices in columns.items():
        if not indices:
            continue
        printed = np.array([rows[i].distances[stated_unit] for i in indices])
        unit, warning = _infer_unit(stated_unit, printed, true_km[indices])
        is_main_column = next(iter(rows[indices[0]].distances)) == stated_unit
        if warning and (stated_unit or not unit or is_main_column):
            warnings.setdefault(warning, file)
        if unit:
            unit, printed = _restore_printed_km(unit, printed)
            by_unit[unit] = dict(zip(indices, printed.tolist(), strict=True)) | by_unit[unit]
    if not by_unit:
        raise EpirefError(
            f"{rows[0].file}: the distances have no unit; give --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    for warning, file in warnings.items():
        options.warn(f"{file}: {warning} (see --columns)")
    return by_unit


def _infer_unit(stated: str, printed: Floats, true_km: Floats) -> tuple[Unit | None, str | None]:
    """Return the unit of a column of distances, and a warning if it is in doubt.

    The units are a hundredfold apart, so the size of the values shows a unit that is not stated.
    """
    km_per_unit = float(np.median(true_km / np.maximum(printed, 1e-9)))
    evident = next((unit for unit, km in KM_IN.items() if 0.5 < km_per_unit / km < 2), None)
    unit = next((unit for unit in KM_IN if unit == stated), evident)
    if unit is None:
        return None, "a column of distances has no unit, and is not used"
    if evident and evident != stated:
        said = f"are headed {stated}, but" if stated else "have no unit, and"
        return unit, f"the distances {said} by their size are in {evident}"
    return unit, None


def _restore_printed_km(unit: Unit, distances: Floats) -> tuple[Unit, Floats]:
    """Turn degrees back into km where ObsPy converted them, as from Nordic and NonLinLoc files."""
    if unit == "deg":
        km = np.array([float(f"{x:.8g}") for x in distances * KM_PER_DEGREE])
        if km.any() and np.allclose(km, distances * KM_PER_DEGREE, 1e-13, 0):
            return "km", km
    return unit, distances
