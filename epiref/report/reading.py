"""What was read from a user's files, and what `epiref convert` did to one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from epiref.earth.sites import FileRead, Skipped
from epiref.report.document import Block, Bullets, Paragraph, Table

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.catalogs.conversion import Conversion

_MAX_ROWS_LISTED = 10


def convert(summary: Conversion) -> Iterator[Block]:
    """Show how many positions `epiref convert` converted, and how many it left alone."""
    counts = {
        "Converted by the grid": summary.by_grid,
        f"Converted by three parameters ({summary.transformation})": summary.by_three_parameters,
        "Left alone: given only to whole minutes (see --whole-minutes)": summary.left_whole_minutes,
        "Left alone: far from Japan": summary.left_outside_japan,
        "Left alone: bad rows": len(summary.skipped),
    }
    rows = [(what, f"{count:,}") for what, count in counts.items() if count]
    yield Table((f"From {summary.source} to {summary.target}", "Positions"), rows, "lr")
    yield from files(summary.files)
    yield from skipped(summary.skipped)


def sentence(read: FileRead) -> str:
    """Describe what was read from a file, so that the user can see if it was understood."""
    holds = read.holds.removesuffix("s") if read.count == 1 else read.holds
    extent = _describe_extent(read)
    return f"{read.file}: {read.count:,} {holds} from {read.format} ({read.columns}); {extent}."


def _describe_extent(read: FileRead) -> str:
    place = f"at ({read.first_lat:.9g}, {read.first_lon:.9g})"
    if read.holds == "distances":
        place = f"epicentre {place}"
    if (read.south, read.west) != (read.north, read.east):
        return (
            f"the first {place}; latitudes {read.south:.5g} to {read.north:.5g}, longitudes "
            f"{read.west:.5g} to {read.east:.5g}"
        )
    if read.holds == "distances":
        return f"one {place}"
    return f"all {place}" if read.count > 1 else place


def files(read: Sequence[FileRead]) -> Iterator[Block]:
    """List the files that were read, with a sentence for each."""
    if read:
        yield Bullets([("read", sentence(each)) for each in read])


def files_in_brief(read: Sequence[FileRead], rows: Sequence[Skipped]) -> Iterator[Block]:
    """List the files that were read, and count the rows that were skipped."""
    items = [("read", sentence(each)) for each in read]
    if rows:
        more = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        items.append(("skipped", f"{rows[0]}{more}"))
    if items:
        yield Bullets(items)


def skipped(rows: Sequence[Skipped]) -> Iterator[Block]:
    """List the rows that were skipped. A long list shows one row for each kind of reason."""
    if not rows:
        return
    if len(rows) <= _MAX_ROWS_LISTED:
        yield Paragraph(f"Rows skipped: {len(rows):,}.")
        yield Bullets([("skipped", str(row)) for row in rows])
        return
    kinds: dict[str, list[Skipped]] = {}
    for row in rows:
        # Reasons are of one kind if they differ only in quoted text, numbers and station codes.
        kind = re.sub(r"'.*'|\S*[\dA-Z]\S*|station \S+", "", row.reason)
        kinds.setdefault(kind, []).append(row)
    commonest = sorted(kinds.values(), key=len, reverse=True)[:_MAX_ROWS_LISTED]
    yield Paragraph(f"Rows skipped: {len(rows):,}. The JSON lists them all.")
    items = []
    for first, *rest in commonest:
        text = f"{first} (and {len(rest):,} more like it)" if rest else str(first)
        items.append(("skipped", text))
    yield Bullets(items)
