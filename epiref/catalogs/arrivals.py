"""Bulletins: printed distances, with the positions of their events and stations."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from epiref.catalogs.events_and_stations import Reading, refuse_input_twice, same_site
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
    reading = Reading("bulletin", how if stations is None else _without(how, "name"))
    rows = [row for row in reading.rows(inputs) if row.positions]
    skipped, listed = reading.skipped, []
    unplaced = [row for row in rows if "station" not in row.positions]
    if unplaced and stations is None:
        if not how.skip_bad_rows or len(unplaced) > len(rows) / 2:
            codes = ", ".join(list(dict.fromkeys(row.name for row in unplaced))[:3])
            raise EpirefError(
                f"{unplaced[0].file} has {len(unplaced):,} arrivals whose stations have only "
                f"codes ({codes}); give their positions with --stations FILE"
            )
        skipped += [Skipped(row.file, row.line, "its station has no position") for row in unplaced]
        rows = [row for row in rows if "station" in row.positions]
    elif unplaced:
        directory = _Directory(stations, _without(how, "station_name"))
        lost = directory.place(unplaced)
        if not (rows := [row for row in rows if "station" in row.positions]):
            raise EpirefError(f"no arrival has its station in {label(stations)}: {lost[0][1]}")
        left_out = [Skipped(row.file, row.line, f"left out: {why}") for row, why in lost]
        skipped, listed = [*skipped, *directory.skipped, *left_out], [directory.source]
    elif stations is not None:
        how.warn("--stations is not used, as the bulletin gives its stations' positions")
    return Bulletins(_by_unit(rows, how), (*_summaries(reading, rows), *listed), tuple(skipped))


def _without(how: Options, role: str) -> Options:
    """With a list of stations, station_name is the bulletin's column, and name is the list's."""
    kept = [item for item in (how.columns or "").split(",") if item.split("=")[0].strip() != role]
    return replace(how, columns=",".join(kept) or None)


def _summaries(reading: Reading, rows: Sequence[Row]) -> list[FileRead]:
    """One for each input, but waveforms of one format go together."""
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    counts = Counter(row.file for row in rows)
    for row in rows:
        given, content = reading.files[row.file]
        groups[given * (counts[row.file] > 1), content.format, content.columns].append(row)
    return [
        reading.summary(
            list(dict.fromkeys(row.file for row in group)),
            "distances",
            *np.transpose([row.positions["event"][:2] for row in group]),
        )
        for group in groups.values()
    ]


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


class _Directory:
    """Where each station stood, and when."""

    def __init__(self, stations: Any, how: Options) -> None:
        reading = Reading("station", how)
        self._epochs: dict[str, list[tuple[str, datetime, datetime, Position]]] = defaultdict(list)
        places = {}
        for row in reading.rows([stations]):
            if position := row.positions.get("station"):
                network, code = _network_and_code(row.name)
                start, end = map(_moment, row.dates)
                if end and len(row.dates[1]) <= 10:  # the whole of its last day
                    end = end.replace(hour=23, minute=59)
                epoch = network, start or datetime.min, end or datetime.max, position
                self._epochs[code].append(epoch)
                places[row.name, position[:2]] = position[:2]
        if list(self._epochs) == [""]:
            raise EpirefError(f"{label(stations)} has no station codes; give --columns name=COLUMN")
        self.skipped = reading.skipped
        self.source = reading.summary(
            list(reading.files), "stations", *np.transpose(list(places.values()))
        )

    def place(self, rows: Sequence[Row]) -> list[tuple[Row, str]]:
        """Give each row its station's position, and list those where it is not sure, with why."""
        lost = []
        for row in rows:
            try:
                row.positions = {**row.positions, "station": self._position(row)}
            except EpirefError as error:
                lost.append((row, str(error)))
        return lost

    def _position(self, row: Row) -> Position:
        network, code = _network_and_code(row.name)
        epochs = self._epochs.get(code, []) if code else []
        own = [e for e in epochs if e[0] == network] if network else epochs
        if not (epochs := own or [e for e in epochs if not e[0]]):
            raise EpirefError(f"the station {row.name or 'with no code'} is not in the list")
        if when := _moment(row.dates[0]):
            if not (epochs := [e for e in epochs if e[1] <= when <= e[2]]):
                raise EpirefError(f"the list does not have {row.name} on {when:%Y-%m-%d}")
            # At a change, the old epoch ends in the minute that the new one begins.
            epochs = [e for e in epochs if when < e[2]] or epochs
        if not all(same_site(epochs[0][3], epoch[3]) for epoch in epochs):
            raise EpirefError(f"the list has several places for {row.name}, and no date decides")
        return epochs[0][3]


def _by_unit(rows: Sequence[Row], how: Options) -> tuple[Bulletin, ...]:
    """A bulletin for each unit that distances are printed in, the chief one first."""
    pairs = Pairs.of((*row.positions["event"][:2], *row.positions["station"][:2]) for row in rows)
    true_km = reference.inverse(WGS84, pairs).distance_km
    columns: dict[tuple[str, str], list[int]] = defaultdict(list)
    for i, row in enumerate(rows):
        for stated in row.distances:
            columns[row.file, stated] += [i] * (row.distances[stated] >= 0)
    found: dict[Unit, dict[int, float]] = defaultdict(dict)
    doubts: dict[str, str] = {}
    for (file, stated), some in columns.items():
        if not some:
            continue
        printed = np.array([rows[i].distances[stated] for i in some])
        unit, doubt = _unit(stated, printed, true_km[some])
        if doubt and (stated or not unit or next(iter(rows[some[0]].distances)) == stated):
            doubts.setdefault(doubt, file)
        if unit == "deg" and (km := _once_in_km(printed)) is not None:
            unit, printed = "km", km
        if unit:
            found[unit] = dict(zip(some, printed.tolist(), strict=True)) | found[unit]
    if not found:
        raise EpirefError(
            f"{rows[0].file}: the distances have no unit; give --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    for doubt, file in doubts.items():
        how.warn(f"{file}: {doubt} (see --columns)")
    bulletins = []
    for unit, values in found.items():
        some = sorted(values)
        places = [(rows[i].file, rows[i].line, rows[i].name) for i in some]
        printed = np.array([values[i] for i in some])
        bulletins.append(Bulletin(pairs.take(np.array(some)), printed, unit, places))
    return tuple(bulletins)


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


def _once_in_km(degrees: Floats) -> Floats | None:
    """The km that were printed, where ObsPy has made degrees of them (Nordic, NonLinLoc)."""
    km = np.array([float(f"{x:.8g}") for x in degrees * KM_PER_DEGREE])
    return km if km.any() and np.allclose(km, degrees * KM_PER_DEGREE, 1e-13, 0) else None
