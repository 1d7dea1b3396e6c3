"""Weighing the ways to cut a table against each other."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from epiref.catalogs.tables import cells, values
from epiref.catalogs.tables.headers import NUMERIC, role_of
from epiref.catalogs.tables.layout import Layout
from epiref.catalogs.tables.roles import Rows, Unclear

_FARTHEST_SHIFT = 4  # cells, as by a date in five parts


@dataclass(frozen=True)
class Trial:
    """A layout, and the coordinates that it finds on each line that it reads."""

    layout: Layout
    found: dict[str, tuple[float, ...]]
    good: int
    exact: int  # rows of the header's own width
    likeness: tuple[int, int]

    @classmethod
    def of(cls, layout: Layout, lines: Sequence[str], named: bool) -> "Trial":
        """`named` says that the columns go by their headers, and not by their numbers."""
        found = {line: reading for line in lines if (reading := layout.reading(line))}
        rows = [layout.split(line) for line in found]
        exact = sum(len(layout.split(line)) == len(layout.headers) for line in lines)
        short = sum(_lacks_a_cell(layout, layout.split(x)) for x in lines if x not in found)
        if named and layout.by_words and short > max(1, len(lines) / 10):
            found = {}  # blank cells are common, so a row of the right width may have one too
        if rows and named and _looks_shifted(layout, rows, exact == len(lines)):
            found = {}
        return cls(
            layout, found, sum(line in found for line in lines), exact, _likeness(layout, rows)
        )

    @property
    def rank(self) -> tuple[int, ...]:
        """Among equals a real header beats a title or a comment, and then the last wins."""
        layout = self.layout
        delimited = layout.delimiter not in cells.BLANKS
        known = sum(map(bool, map(role_of, layout.headers)))
        return self.good, delimited, self.exact, bool(layout.ruler), known, layout.header_line

    def differences(self, other: "Trial") -> list[str]:
        return [line for line, at in self.found.items() if other.found.get(line, at) != at]

    def shown(self, line: str) -> str:
        """Its reading of a line, and the flag that chooses that."""
        layout, row = self.layout, self.layout.cells(line)
        roles = [
            f"{owner}_{axis}" if len(layout.points) > 1 or layout.distances else axis
            for owner in layout.points
            for axis in ("lat", "lon")
        ]
        numbers = [axis.columns[0] for axis in layout.axes]
        if layout.delimiter in cells.BLANKS:
            numbers = [len(line[: row[i].start].split()) for i in numbers]
        flag = ",".join(f"{role}={i + 1}" for role, i in zip(roles, numbers, strict=True))
        return f"({', '.join(f'{x:.10g}' for x in self.found[line])}) with --columns {flag}"


def _lacks_a_cell(layout: Layout, row: Sequence[str]) -> bool:
    return len(row) < len(layout.headers) or layout.has_position(["", *row])


def _likeness(layout: Layout, rows: Rows) -> tuple[int, int]:
    """Latitude and longitude usually have many decimals, and as many as each other."""
    places = ([values.decimals(axis.text(row)) for row in rows] or [0] for axis in layout.axes[:2])
    most = [median_high(each) for each in places]
    return min(most), min(most) - max(most)


def _looks_shifted(layout: Layout, rows: Rows, regular: bool) -> bool:
    """Where the cut is uncertain, the cells under latitude and longitude must look like a pair."""
    headers, width = layout.headers, len(layout.headers)
    full = [row for row in rows if len(row) >= width and not any(row[width:])]
    if full and layout.delimiter not in cells.BLANKS:
        return False
    for point in layout.points.values():
        whole = [all(axis.text(row).lstrip("+-").isdecimal() for row in rows) for axis in point]
        if whole[0] != whole[1] and not full:
            return True
        # A number between them may be minutes, or degrees, that have no header of their own.
        first, last = sorted(axis.columns[0] for axis in point)
        for i in set(range(first, last)) - layout.coordinate_columns:
            joined = (role_of(" ".join(headers[j : j + 2]))[-3:] for j in (i - 1, i))
            unnamed = not headers[i] or {"lat", "lon"} & {*joined}
            if (all(whole) or unnamed) and any(values.is_number(row[i]) for row in rows):
                return True
    return not (layout.ruler and layout.ruler.firm) and _fits_elsewhere(layout, rows, regular)


def _is_out_of_place(role: str, cell: str) -> bool:
    if role in NUMERIC:
        return bool(re.search(r"\d[:/-]\d", cell))
    return role in ("date", "year", "day") and values.is_word(cell) and not re.search(r"\d", cell)


def _fits_elsewhere(layout: Layout, rows: Rows, regular: bool) -> bool:
    """Whether the count may be right by chance, with a likelier pair a few cells along."""
    roles = [role_of(header) for header in layout.headers]
    if any(map(_is_out_of_place, roles[: layout.last_used], rows[0])):
        return True
    # An unknown header may stand over a date in parts. Two may be one name, and then the spare
    # words of a time or a place would make up the count.
    likeness = _likeness(layout, rows)
    halves = any(not one and not other for one, other in pairwise(roles))
    spare = any(re.search(r"\d:\d", cell) or re.search("[a-z]{2}", cell) for cell in rows[0])
    if halves and spare:
        least = likeness
    elif not all(roles[: layout.last_used]) and (halves or spare or not regular or not likeness[0]):
        least = likeness[0], likeness[1] + 1
    elif likeness[0] == 0:
        least = 3, 0
    else:
        return False
    for shift in {*range(-_FARTHEST_SHIFT, _FARTHEST_SHIFT + 1)} - {0}:
        moved = [[*[""] * -shift, *row[max(shift, 0) :]] for row in rows]
        if all(map(layout.has_position, moved)) and _likeness(layout, moved) >= least:
            return True
    return False


def agreeing(trials: Sequence[Trial], numbers: Mapping[str, int], by_number: bool) -> list[Trial]:
    """The best trial, and those that bear it out; or an error if another contradicts it."""
    best = max(trials, key=lambda trial: trial.rank)
    delimiters = cells.BLANKS if best.layout.delimiter in cells.BLANKS else [best.layout.delimiter]
    rivals = [
        trial
        for trial in sorted(trials, key=lambda trial: trial.rank, reverse=True)
        if trial.good
        and trial.layout.header_line == best.layout.header_line
        and trial.layout.delimiter in delimiters
    ]
    best = next((t for t in rivals if t.good >= best.good / 2 and _overrules(t, best)), best)
    found = [best]
    for trial in rivals:
        lines = best.differences(trial)
        if lines and not _overrules(best, trial) and not by_number:
            first, second = (each.shown(lines[0]) for each in (best, trial))
            raise Unclear(f"line {numbers[lines[0]]} can be read as {first}, or as {second}")
        if not lines and bool(trial.layout.ruler) != bool(best.layout.ruler):
            found.append(trial)
    return found


def _overrules(one: Trial, other: Trial) -> bool:
    """Alignment overrules counting if it is firm, or if a few blank cells have misled the count."""
    ruler = one.layout.ruler
    if not ruler or other.layout.ruler:
        return one is other or (one.good > 2 * other.good and not other.layout.ruler)
    few = len(one.differences(other)) < len(one.found) / 2
    return ruler.firm or few or one.likeness > other.likeness
