"""Which of the ways to cut a table is taken, and when none is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import NUMERIC, is_coordinate, role_of
from epiref.catalogs.tables.layout import Layout, Rows
from epiref.catalogs.tables.roles import UnclearColumns, with_positions

_SHIFTS = range(-4, 5)  # cells: the farthest is by a date in five parts


@dataclass(frozen=True)
class Reading:
    """What one layout makes of a table's first lines."""

    layout: Layout
    lines: Mapping[int, str]
    positions: Mapping[int, tuple[float, ...]]  # by line, for those that it reads
    rows: Rows  # the cells of those
    full_rows: int  # lines with a cell for each header

    def rank(self) -> tuple[int, ...]:
        """Among equals a real header beats a title or a comment, and then the last wins."""
        layout = self.layout
        alignment = 0 if not layout.ruler else 1 if layout.ruler.firm else -1
        known_headers = sum(bool(role_of(header)) for header in layout.headers)
        cut = not layout.spaced, self.full_rows, alignment
        return len(self.positions), *cut, known_headers, layout.header_line

    def differences(self, other: "Reading") -> list[int]:
        """The lines on which the two find different positions."""
        return [n for n, ours in self.positions.items() if other.positions.get(n, ours) != ours]

    def shown(self, number: int, flag: ColumnsFlag) -> str:
        """Its reading of a line, and the flag that chooses that."""
        layout, line, columns = self.layout, self.lines[number], self.layout.first_columns
        if layout.spaced:  # the flag counts words
            columns = [len(line[: layout.cells(line)[i].start].split()) for i in columns]
        offer = flag.offer({role: i + 1 for role, i in zip(layout.axes, columns, strict=True)})
        position = ", ".join(f"{degrees:.10g}" for degrees in self.positions[number])
        return f"({position}) with {offer}"


def try_cut(cut: Layout, want: Want, flag: ColumnsFlag, lines: Mapping[int, str]) -> list[Reading]:
    """The reading that one way to cut the lines gives, or none if it lacks the columns."""
    cells = {line: cut.split(line) for line in lines.values()}
    layout = with_positions(
        cut, want, flag, [r for r in cells.values() if len(r) >= len(cut.headers)]
    )
    by_headers = bool(cut.header_line) and not flag.by_number
    if not layout or not (by_headers or _can_be_numbered(layout, list(cells.values()))):
        return []
    layout = layout.fitted_to(list(lines.values()))
    positions = {n: found for n, line in lines.items() if (found := layout.coordinates(line))}
    rows = list({lines[number]: cells[lines[number]] for number in positions}.values())
    full_rows = sum(layout.is_full(cells[line]) for line in lines.values())
    reading = Reading(layout, lines, positions, rows, full_rows)
    if rows and by_headers and _may_have_slipped(reading):
        return [replace(reading, positions={})]
    return [reading]


def _can_be_numbered(layout: Layout, rows: Rows) -> bool:
    """Numbers fit any line, but one with figures is a row. They count the words of a full row."""
    if any(numbers.has_digit(layout.headers[i]) for i in layout.coordinate_columns):
        return False
    starts = (row[: layout.last_used + 1] for row in rows)
    return not layout.ruler or any(all(c and " " not in c for c in start) for start in starts)


def _may_have_slipped(reading: Reading) -> bool:
    """Whether the cells under the headers of the coordinates may be other columns'."""
    layout, rows = reading.layout, reading.rows
    if not layout.spaced and reading.full_rows:
        return False
    decimals, evenness = layout.likeness(rows)
    one_is_whole = decimals == 0 > evenness
    if _has_unheaded_cell_between(layout, rows) or (one_is_whole and not reading.full_rows):
        return True
    if layout.spaced and not layout.ruler:
        return _count_is_unsure(reading)
    is_firm = layout.ruler and layout.ruler.firm
    return not is_firm and _likeness_nearby(layout, rows) > (decimals, evenness)


def _count_is_unsure(reading: Reading) -> bool:
    """Blank cells, and the spare words of a time or a place, can leave a count right by chance."""
    layout, rows = reading.layout, reading.rows
    roles, first = list(map(role_of, layout.headers)), min(layout.first_columns)
    if first > 0 and _has_cell_out_of_place(layout, rows[0]):
        return True
    unread = (layout.split(line) for n, line in reading.lines.items() if n not in reading.positions)
    displaced = sum(any(layout.shifted([row], _SHIFTS)) for row in unread)
    own, nearby = layout.likeness(rows), _likeness_nearby(layout, rows)
    if not any(re.search(r"\d:\d|[a-z]{2}", " ".join(row)) for row in rows):
        has_rival = False  # no word can be spare
    elif first > 0 and ("", "") in pairwise(roles):  # two unknown headers may be one name
        displaced += sum(_likeness_nearby(layout, [row]) > layout.likeness([row]) for row in rows)
        has_rival = nearby >= own
    else:
        has_rival = own[0] == 0 < nearby[0] or ("" in roles[:first] and nearby > own)
    return has_rival or displaced > max(1, len(reading.lines) / 10)


def _likeness_nearby(layout: Layout, rows: Rows) -> tuple[int, int]:
    """That of the likeliest position a few cells along, in all of the rows."""
    return max(map(layout.likeness, layout.shifted(rows, _SHIFTS)), default=(-1, 0))


def _has_cell_out_of_place(layout: Layout, row: Sequence[str]) -> bool:
    """A time under the header of a number, or a word or an angle under that of a date."""
    for header, cell in zip(layout.headers[: layout.last_used + 2], row, strict=False):
        if role_of(header) in NUMERIC and re.search(r"\d[:/-]\d", cell):
            return True
        if role_of(header) in ("date", "day") and re.fullmatch(r"[A-Z]{1,2}|-?\d\d?\.\d\d+", cell):
            return True
    return False


def _has_unheaded_cell_between(layout: Layout, rows: Rows) -> bool:
    """As in 35 30.5 139 45.5 under `Lat Lon`, or under `Lat N Lon E`. A letter may stand there."""
    first, last = sorted(layout.first_columns[:2])
    for i in set(range(first, last)) - layout.coordinate_columns:
        unheaded = not layout.headers[i] or is_coordinate(" ".join(layout.headers[i - 1 : i + 1]))
        if unheaded and re.search(r"\d|\w\w", rows[0][i]):
            return True
        if layout.likeness(rows) == (0, 0) and numbers.is_number(rows[0][i]):
            return True
    return False


def choose(readings: Sequence[Reading], flag: ColumnsFlag) -> list[Reading]:
    """The best reading, and those that bear it out; or an error if another contradicts it."""
    readings = sorted(readings, key=Reading.rank, reverse=True)
    best = readings[0]
    if best.rows and not best.positions:
        offer = flag.offer(dict.fromkeys(best.layout.axes, "NUMBER"))
        raise UnclearColumns(
            f"its rows do not surely match its header, so {best.layout.described()} is in doubt. "
            f"Count the cells of a row from 1, and give {offer}"
        )
    rivals = [each for each in readings if _is_rival(each, best)]
    best = next((rival for rival in rivals if _overrules(rival, best)), best)
    for rival in rivals:
        if (lines := best.differences(rival)) and not (flag.by_number or _overrules(best, rival)):
            both = f"{best.shown(lines[0], flag)}, or as {rival.shown(lines[0], flag)}"
            raise UnclearColumns(f"line {lines[0]} can be read as {both}")
    by_other_means = (each for each in rivals if bool(each.layout.ruler) != bool(best.layout.ruler))
    return [best, *(each for each in by_other_means if not best.differences(each))]


def _is_rival(one: Reading, best: Reading) -> bool:
    """Whether it has the same header and kind of delimiter, and reads half as many rows."""
    a, b = one.layout, best.layout
    cut_alike = a.header_line == b.header_line and a.spaced == b.spaced
    return cut_alike and len(one.positions) >= len(best.positions) / 2


def _overrules(one: Reading, other: Reading) -> bool:
    """A count gives way to firm alignment, to a far better count, or to a likelier pair."""
    if other.layout.ruler or not one.differences(other):
        return False
    is_firmer = one.layout.ruler.firm if one.layout.ruler else one.full_rows > 2 * other.full_rows
    return is_firmer or one.layout.likeness(one.rows) > other.layout.likeness(other.rows)
