"""The layouts that a table might have: how well each reads it, and which one is taken."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import NUMERIC, is_coordinate, role_of
from epiref.catalogs.tables.layout import Layout, shifted
from epiref.catalogs.tables.roles import Point, Rows, UnclearColumns, with_positions

_SHIFTS = (-4, -3, -2, -1, 1, 2, 3, 4)  # cells: the farthest is by a date in five parts


@dataclass(frozen=True)
class CandidateLayout:
    layout: Layout
    coordinates: dict[str, tuple[float, ...]]  # on each line that it reads
    rows_read: int
    rows_of_right_width: int
    likeness: tuple[int, int]  # see _likeness

    @classmethod
    def of(cls, layout: Layout, lines: Sequence[str], by_headers: bool) -> "CandidateLayout":
        """Columns that go by their headers, and not by their numbers, must not have shifted."""
        found = {line: coordinates for line in lines if (coordinates := layout.coordinates(line))}
        rows = list(map(layout.split, found))
        right_width = sum(len(layout.split(line)) == len(layout.headers) for line in lines)
        if (
            rows
            and by_headers
            and (
                _often_lacks_a_cell(layout, lines, found)
                or _looks_shifted(layout, rows, regular=right_width == len(lines))
            )
        ):
            found = {}
        rows_read = sum(line in found for line in lines)
        return cls(layout, found, rows_read, right_width, _likeness(layout, rows))

    @property
    def rank(self) -> tuple[int, ...]:
        """Among equals a real header beats a title or a comment, and then the last wins."""
        layout = self.layout
        cut = not layout.spaced, self.rows_of_right_width, bool(layout.ruler)
        known_headers = sum(bool(role_of(header)) for header in layout.headers)
        return self.rows_read, *cut, known_headers, layout.header_line

    def differences(self, other: "CandidateLayout") -> list[str]:
        """The lines on which the two find different positions."""
        theirs = other.coordinates
        return [line for line, ours in self.coordinates.items() if theirs.get(line, ours) != ours]

    def shown(self, line: str) -> str:
        """Its reading of a line, and the flag that chooses that."""
        layout, columns = self.layout, self.layout.first_columns
        if layout.spaced:  # the flag counts words
            columns = [len(line[: layout.cells(line)[i].start].split()) for i in columns]
        flag = (f"{role}={i + 1}" for role, i in zip(layout.axis_roles, columns, strict=True))
        position = ", ".join(f"{degrees:.10g}" for degrees in self.coordinates[line])
        return f"({position}) with --columns {','.join(flag)}"


def try_layout(
    blank: Layout, want: Want, flag: ColumnsFlag, lines: Sequence[str]
) -> list[CandidateLayout]:
    """The candidate that one way to cut the lines gives, or none if it lacks the columns."""
    layout = with_positions(blank, want, flag, lines)
    by_headers = bool(blank.header_line) and not flag.by_number
    if layout and (by_headers or _can_be_numbered(layout, lines)):
        return [CandidateLayout.of(layout, lines, by_headers)]
    return []


def _can_be_numbered(layout: Layout, lines: Sequence[str]) -> bool:
    """Numbers fit any line, but one with figures is a row. They count the words of a full row."""
    if any(numbers.has_digit(axis.text(layout.headers)) for axis in layout.axes):
        return False
    starts = (layout.split(line)[: layout.last_used + 1] for line in lines)
    return not layout.ruler or any(all(c and " " not in c for c in start) for start in starts)


def choose(
    candidates: Sequence[CandidateLayout], line_numbers: Mapping[str, int], by_number: bool
) -> list[CandidateLayout]:
    """The best candidate, and those that bear it out; or an error if another contradicts it."""
    best, *others = sorted(candidates, key=lambda candidate: candidate.rank, reverse=True)
    rivals = [each for each in (best, *others) if each.rows_read and _cut_alike(each, best)]
    strong = (rival for rival in rivals if rival.rows_read >= best.rows_read / 2)
    best = next((rival for rival in strong if _overrules(rival, best)), best)
    agreeing = [best]
    for rival in rivals:
        lines = best.differences(rival)
        if not lines:
            if bool(rival.layout.ruler) != bool(best.layout.ruler):
                agreeing.append(rival)
        elif not (by_number or _overrules(best, rival)):
            raise UnclearColumns(
                f"line {line_numbers[lines[0]]} can be read as {best.shown(lines[0])}, "
                f"or as {rival.shown(lines[0])}"
            )
    return agreeing


def _cut_alike(one: CandidateLayout, other: CandidateLayout) -> bool:
    """Whether they have one header line, and one delimiter or else both white space."""
    a, b = one.layout, other.layout
    return a.header_line == b.header_line and (
        a.delimiter == b.delimiter or (a.spaced and b.spaced)
    )


def _overrules(one: CandidateLayout, other: CandidateLayout) -> bool:
    """Alignment overrules counting if it is firm, or if a few blank cells have misled the count."""
    if one is other:
        return True
    if other.layout.ruler:
        return False
    if not one.layout.ruler:
        return one.rows_read > 2 * other.rows_read
    few = len(one.differences(other)) < len(one.coordinates) / 2
    return one.layout.ruler.firm or few or one.likeness > other.likeness


def _likeness(layout: Layout, rows: Rows) -> tuple[int, int]:
    """Latitude and longitude usually have many decimals, and as many as each other."""
    places = ([numbers.decimals(axis.text(row)) for row in rows] or [0] for axis in layout.axes[:2])
    usual = [median_high(each) for each in places]
    return min(usual), min(usual) - max(usual)


def _often_lacks_a_cell(layout: Layout, lines: Sequence[str], read: Mapping[str, object]) -> bool:
    """Where blank cells are common, a row with the right count of words may have one too."""
    if not layout.counts_words:
        return False
    unread = (layout.split(line) for line in lines if line not in read)
    lacking = (len(row) < len(layout.headers) or layout.has_position(["", *row]) for row in unread)
    return sum(lacking) > max(1, len(lines) / 10)


def _looks_shifted(layout: Layout, rows: Rows, regular: bool) -> bool:
    """Where the cut is uncertain, the cells under latitude and longitude must look like a pair."""
    width = len(layout.headers)
    some_full = any(len(row) >= width and not any(row[width:]) for row in rows)
    if some_full and not layout.spaced:
        return False
    if any(_is_no_pair(layout, point, rows, some_full) for point in layout.points.values()):
        return True
    if layout.ruler and layout.ruler.firm:
        return False
    return _has_cell_out_of_place(layout, rows[0]) or _fits_elsewhere(layout, rows, regular)


def _is_no_pair(layout: Layout, point: Point, rows: Rows, some_full: bool) -> bool:
    lat_whole, lon_whole = (all(numbers.is_whole(a.text(row)) for row in rows) for a in point)
    if lat_whole != lon_whole and not some_full:
        return True
    # A number between them may be minutes, or degrees, that have no header of their own.
    first, last = sorted(axis.columns[0] for axis in point)
    between = set(range(first, last)) - layout.coordinate_columns
    if not (lat_whole and lon_whole):
        between = {i for i in between if _has_no_own_header(layout.headers, i)}
    return any(numbers.is_number(row[i]) for i in between for row in rows)


def _has_no_own_header(headers: Sequence[str], index: int) -> bool:
    """Whether its header is blank, or half of a coordinate's, as the N of `Lat N`."""
    pairs = (" ".join(headers[i : i + 2]) for i in (index - 1, index))
    return not headers[index] or any(map(is_coordinate, pairs))


def _has_cell_out_of_place(layout: Layout, row: Sequence[str]) -> bool:
    """Whether a time stands under a number's header, or a word under a date's."""
    for role, cell in zip(map(role_of, layout.headers), row[: layout.last_used], strict=False):
        if role in NUMERIC and re.search(r"\d[:/-]\d", cell):
            return True
        if role in ("date", "year", "day") and numbers.is_plain_word(cell):
            return True
    return False


def _fits_elsewhere(layout: Layout, rows: Rows, regular: bool) -> bool:
    """Whether the count may be right by chance, with a likelier pair a few cells along."""
    least = _likeness_to_cast_doubt(layout, rows, regular)
    if least is None:
        return False
    moved = ([shifted(row, shift) for row in rows] for shift in _SHIFTS)
    return any(all(map(layout.has_position, m)) and _likeness(layout, m) >= least for m in moved)


def _likeness_to_cast_doubt(layout: Layout, rows: Rows, regular: bool) -> tuple[int, int] | None:
    """What other cells would need to rival those in use. None if the headers leave no doubt."""
    # An unknown header may stand over a date in parts. Two may be one name, and then the spare
    # words of a time or a place would make up the count.
    roles = list(map(role_of, layout.headers))
    two_unknown = ("", "") in pairwise(roles)
    spare_words = any(re.search(r"\d:\d|[a-z]{2}", cell) for cell in rows[0])
    decimals, evenness = _likeness(layout, rows)
    if two_unknown and spare_words:
        return decimals, evenness
    doubtful = two_unknown or spare_words or not regular or decimals == 0
    if doubtful and "" in roles[: layout.last_used]:
        return decimals, evenness + 1
    return (3, 0) if decimals == 0 else None
