"""Reading the rows of some inputs, and deciding whether their bad rows stop the run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiref.catalogs.recognition import label, read_contents
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.earth.sites import FileRead, Skipped
from epiref.errors import EpirefError

_ENOUGH_TO_JUDGE = 1000  # rows read despite a bad one, to tell whether skipping would be safe


@dataclass
class RowChecker:
    """Passes on the rows of some inputs, and keeps count of the good and the bad ones."""

    want: Want
    options: Options
    skipped: list[Skipped] = field(default_factory=list)
    files: dict[str, tuple[str, Content]] = field(default_factory=dict)  # name: input, content
    _good: Counter[str] = field(default_factory=Counter)  # by file
    _bad: dict[str, list[Skipped]] = field(default_factory=lambda: defaultdict(list))
    _warned_of_zeros: set[str] = field(default_factory=set)

    def rows(self, inputs: Sequence[Any]) -> Iterator[Row]:
        """Yield every row. A bad one stops the run, unless --skip-bad-rows was given."""
        for given in inputs:
            for name, content in read_contents(given, self.want, self.options):
                yield from self.rows_of_file(label(given), name, content)
                if self._has_seen_enough():
                    break
        self.refuse_if_bad(label(inputs[0]) + (" and the rest" if len(inputs) > 1 else ""))

    def rows_of_file(self, given: str, name: str, content: Content) -> Iterator[Row]:
        if content.format:
            self._refuse_mixed_files(given, name, content)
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
        """Warn once a file of a position at (0, 0), which often stands for an unknown one."""
        for owner, position in row.positions.items():
            if position.lat == 0 == position.lon and row.file not in self._warned_of_zeros:
                self._warned_of_zeros.add(row.file)
                what = f"the {owner} is at exactly (0, 0), which may stand for an unknown position"
                self.options.warn(f"{Skipped(row.file, row.line, what)}; all such rows are used")

    def _total_bad(self) -> int:
        return sum(map(len, self._bad.values()))

    def _has_seen_enough(self) -> bool:
        """Tell whether the run is bound to fail, and enough rows were read to explain why."""
        failing = bool(self._bad) and not self.options.skip_bad_rows
        return failing and self._good.total() + self._total_bad() > _ENOUGH_TO_JUDGE

    def _refuse_mixed_files(self, given: str, name: str, content: Content) -> None:
        """Refuse a folder or an archive that could hold events beside stations.

        A plain table does not say which of the two it lists, so it must be the only file.
        """
        last = next(reversed(self.files), None)
        if last is not None and self.want != "bulletin":
            before = self.files[last][1]
            if content.kind_unstated or before.kind_unstated or content.format != before.format:
                raise EpirefError(f"{given} holds both {last} and {name}; give just one of them")

    def refuse_if_bad(self, what: str) -> None:
        """Raise an error if any row was bad and may not be skipped, or if no row was good.

        Skipping is for a few bad rows. Where most are bad, the file has been misunderstood.
        """
        all_bad, all_good = self._total_bad(), self._good.total()
        for name, bad_rows in self._bad.items():
            first, bad, good = bad_rows[0], len(bad_rows), self._good[name]
            if bad + good == 1:  # files of one record each, as in SAC, are judged together
                bad, good = all_bad, all_good
            if bad > good:
                share = f"{bad:,} of {bad + good:,} rows are bad, too many to skip"
                raise EpirefError(f"{first}; {share}" if bad + good > 1 else str(first))
            if self.files[name][1].columns_guessed and bad > 1 + good / 20:
                raise EpirefError(f"{first}; with no header and {bad:,} bad rows, give --columns")
        if self._bad and not self.options.skip_bad_rows:
            first = next(iter(self._bad.values()))[0]
            raise EpirefError(f"{first}; --skip-bad-rows would go on")
        if not self._good:
            row = "row with a distance" if self.want == "bulletin" else "row that can be read"
            raise EpirefError("; ".join([f"{what} has no {row}", *map(str, self.skipped[:1])]))

    def summary(self, files: Sequence[str], holds: str, lat: Any, lon: Any) -> FileRead:
        """Describe what was read from some files that share a format."""
        name, (given, content) = files[0], self.files[files[0]]
        if any(self.files[each][0] != given for each in files):
            name = f"{name} and {len(files) - 1:,} more"
        elif len(files) > 1:
            name = f"{given} ({len(files):,} files)"
        lat, lon = np.array(lat), np.array(lon)
        return FileRead.of(name, content.format, content.columns, holds, lat, lon)
