"""One pass over the rows of some inputs, and what a bad row does to it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiref.catalogs.recognition import contents, label
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.earth.sites import FileRead, Skipped
from epiref.errors import EpirefError

_ENOUGH_TO_JUDGE = 1000  # rows to read in spite of a bad one, to tell whether skipping is sound


@dataclass
class RowChecker:
    want: Want
    how: Options
    skipped: list[Skipped] = field(default_factory=list)
    files: dict[str, tuple[str, Content]] = field(default_factory=dict)  # with the input of each
    _good: Counter[str] = field(default_factory=Counter)  # by file
    _bad: dict[str, list[Skipped]] = field(default_factory=lambda: defaultdict(list))
    _with_zeros: set[str] = field(default_factory=set)

    def rows(self, inputs: Sequence[Any]) -> Iterator[Row]:
        """The rows. A bad one stops the run, or with --skip-bad-rows is added to `skipped`."""
        for given in inputs:
            for name, content in contents(given, self.want, self.how):
                yield from self.rows_of_file(label(given), name, content)
                if self._has_seen_enough():
                    break
        self.refuse_if_bad(label(inputs[0]) + (" and the rest" if len(inputs) > 1 else ""))

    def rows_of_file(self, given: str, name: str, content: Content) -> Iterator[Row]:
        if content.format:
            self._check_alike(given, name, content)
            self.files[name] = given, content
        for row in content.rows:
            row.file = name
            if row.bad:
                self.skipped.append(Skipped(name, row.line, row.bad))
                self._bad[name].append(self.skipped[-1])
            elif row.left_out:
                self.skipped.append(Skipped(name, row.line, f"left out: {row.left_out}"))
            elif row.positions:
                self._good[name] += 1
                self._warn_of_zeros(row)
            yield row
            if self._bad and self._has_seen_enough():
                break

    def _warn_of_zeros(self, row: Row) -> None:
        """Once for a file. A list often has zeros for a position that is not known."""
        for owner, position in row.positions.items():
            if position.lat == 0 == position.lon and row.file not in self._with_zeros:
                self._with_zeros.add(row.file)
                what = f"the {owner} is at exactly (0, 0), which may stand for an unknown position"
                self.how.warn(f"{Skipped(row.file, row.line, what)}; all such rows are used")

    def _total_bad(self) -> int:
        return sum(map(len, self._bad.values()))

    def _has_seen_enough(self) -> bool:
        failing = bool(self._bad) and not self.how.skip_bad_rows
        return failing and self._good.total() + self._total_bad() > _ENOUGH_TO_JUDGE

    def _check_alike(self, given: str, name: str, content: Content) -> None:
        """A folder may hold events beside stations, and a table does not say which it has."""
        last = next(reversed(self.files), None)
        if last is not None and self.want != "bulletin":
            before = self.files[last][1]
            if content.kind_unstated or before.kind_unstated or content.format != before.format:
                raise EpirefError(f"{given} holds both {last} and {name}; give just one of them")

    def refuse_if_bad(self, what: str) -> None:
        """Skipping is for a few bad rows. Where most are bad, the file has been misunderstood."""
        totals = self._total_bad(), self._good.total()
        for name, (first, *others) in self._bad.items():
            # With one record a file, as in SAC, the files are judged together.
            good = self._good[name]
            bad, good = (1 + len(others), good) if others or good else totals
            if bad > good:
                share = f"{bad:,} of {bad + good:,} rows are bad, too many to skip"
                raise EpirefError(f"{first}; {share}" if bad + good > 1 else str(first))
            if self.files[name][1].columns_guessed and bad > 1 + good / 20:
                raise EpirefError(f"{first}; with no header and {bad:,} bad rows, give --columns")
        if self._bad and not self.how.skip_bad_rows:
            raise EpirefError(f"{next(iter(self._bad.values()))[0]}; --skip-bad-rows would go on")
        if not self._good:
            row = "row with a distance" if self.want == "bulletin" else "row that can be read"
            raise EpirefError("; ".join([f"{what} has no {row}", *map(str, self.skipped[:1])]))

    def summary(self, files: Sequence[str], holds: str, lat: Any, lon: Any) -> FileRead:
        """What was read from some files of one format."""
        name, (given, content) = files[0], self.files[files[0]]
        if any(self.files[each][0] != given for each in files):
            name = f"{name} and {len(files) - 1:,} more"
        elif len(files) > 1:
            name = f"{given} ({len(files):,} files)"
        lat, lon = np.array(lat), np.array(lon)
        return FileRead.of(name, content.format, content.columns, holds, lat, lon)
