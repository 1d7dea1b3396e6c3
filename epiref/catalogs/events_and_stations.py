"""Inputs as rows that have been checked, and as events or stations."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from epiref.catalogs.recognition import contents, label
from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.earth.sites import FileRead, Names, Sites, Skipped
from epiref.errors import EpirefError

_ONE_SITE_DEG = 0.001  # about 100 m: the sensors of one station
_ENOUGH_TO_JUDGE = 1000  # rows after a bad one, to tell whether skipping would be sound
_DEEPEST_KM = 1000


@dataclass
class Reading:
    """One pass over some inputs, and what it has met."""

    want: Want
    how: Options
    skipped: list[Skipped] = field(default_factory=list)
    files: dict[str, tuple[str, Content]] = field(default_factory=dict)  # with the input of each
    _good: Counter[str] = field(default_factory=Counter)
    _bad: Counter[str] = field(default_factory=Counter)
    _first_bad: dict[str, Skipped] = field(default_factory=dict)

    def rows(self, inputs: Sequence[Any]) -> Iterator[Row]:
        """The rows. A bad one stops the run, or with --skip-bad-rows is added to `skipped`."""
        for given in inputs:
            for name, content in contents(given, self.want, self.how):
                yield from self.checked(label(given), name, content)
                if self._stopping:
                    break
        self.conclude(label(inputs[0]) + " and the rest" * (len(inputs) > 1))

    def checked(self, given: str, name: str, content: Content) -> Iterator[Row]:
        if content.format:
            self._check_alike(given, name, content)
            self.files[name] = given, content
        for row in content.rows:
            row.file = name
            if row.bad:
                self._bad[name] += 1
                self.skipped.append(Skipped(name, row.line, row.bad))
                self._first_bad.setdefault(name, self.skipped[-1])
            elif row.left_out:
                self.skipped.append(Skipped(name, row.line, f"left out: {row.left_out}"))
            elif row.positions:
                self._good[name] += 1
            yield row
            if self._bad and self._stopping:
                break

    @property
    def _stopping(self) -> bool:
        if not self._bad or self.how.skip_bad_rows:
            return False
        return self._good.total() + self._bad.total() > _ENOUGH_TO_JUDGE

    def _check_alike(self, given: str, name: str, content: Content) -> None:
        """A folder may hold events beside stations, and a table does not say which it has."""
        last = next(reversed(self.files), None)
        if last is not None and self.want != "bulletin":
            before = self.files[last][1]
            if content.general or before.general or content.format != before.format:
                raise EpirefError(f"{given} holds both {last} and {name}; give just one of them")

    def conclude(self, what: str) -> None:
        """Skipping is for a few bad rows. Where most are bad, the file has been misunderstood."""
        for name, first in self._first_bad.items():
            bad, good = self._bad[name], self._good[name]
            if bad == 1 and not good:  # one record a file, as in SAC, so judge them together
                bad, good = self._bad.total(), self._good.total()
            if bad > good:
                share = f"{bad:,} of {bad + good:,} rows are bad, too many to skip"
                raise EpirefError(f"{first}" + f"; {share}" * (bad + good > 1))
            if self.files[name][1].guessed and bad > 1 + good / 20:
                raise EpirefError(f"{first}; with no header and {bad:,} bad rows, give --columns")
        if self._first_bad and not self.how.skip_bad_rows:
            raise EpirefError(
                f"{next(iter(self._first_bad.values()))}; --skip-bad-rows would go on"
            )
        if not self._good:
            kind = (
                "no row with a distance" if self.want == "bulletin" else "no row that can be read"
            )
            raise EpirefError(f"{what} has {kind}" + "".join(f"; {s}" for s in self.skipped[:1]))

    def summary(self, files: Sequence[str], holds: str, lat: Any, lon: Any) -> FileRead:
        """What was read from some files of one format."""
        given, content = self.files[files[0]]
        name = files[0]
        if len(files) > 1:
            one = all(self.files[each][0] == given for each in files)
            name = (
                f"{given} ({len(files):,} files)" if one else f"{name} and {len(files) - 1:,} more"
            )
        return FileRead.of(
            name, content.format, content.columns, holds, np.array(lat), np.array(lon)
        )


def read_sites(
    given: Any, owner: Literal["event", "station"], how: Options
) -> tuple[Sites, list[Skipped]]:
    """The events or stations of a path, an ObsPy object or a table of columns.

    A station counts once for each place that it has stood, however many channels it has. So does
    an event in a list of records.
    """
    lat, lon, levels = array("d"), array("d"), array("d")
    names, reading = Names(), Reading(owner, how)
    places: dict[object, list[Position]] = {}
    again = 0
    for row in reading.rows([given]):
        if not (position := row.positions.get(owner)):
            continue
        name = row.name or f"no. {len(names) + 1}"
        repeats = reading.files[row.file][1].repeats
        if repeats or (owner == "station" and row.name):
            key = row.name if owner == "station" and row.name else (row.name, *position[:2])
            known = places.setdefault(key, [])
            if any(same_site(position, other) for other in known):
                again += 1
                continue
            known.append(position)
            name += f" ({len(known)})" * (len(known) > 1)
        lat.append(position.lat)
        lon.append(position.lon)
        levels.append(position.level_km)
        names.append(name)
    if moved := [str(name) for name, known in places.items() if len(known) > 1]:
        how.warn(
            f"{label(given)}: these stand at several places, each counted: {', '.join(moved[:10])}"
        )
    level_km = None if np.isnan(levels).all() else np.array(levels)
    if level_km is not None and np.nanmedian(level_km) > _DEEPEST_KM:
        how.warn(f"{label(given)}: by their size the depths are in metres, and are taken so")
        level_km /= 1000
    depth_km, height_km = (level_km, None) if owner == "event" else (None, level_km)
    source = replace(reading.summary(list(reading.files), f"{owner}s", lat, lon), repeats=again)
    return Sites(np.array(lat), np.array(lon), names, depth_km, height_km, source), reading.skipped


def same_site(one: Position, other: Position) -> bool:
    return max(abs(one.lat - other.lat), abs(one.lon - other.lon)) < _ONE_SITE_DEG


def refuse_input_twice(*inputs: Any) -> None:
    if list(map(label, inputs)).count("-") > 1:
        raise EpirefError("standard input (-) can stand for only one file")
