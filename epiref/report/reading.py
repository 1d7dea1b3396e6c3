"""What was read from a user's files, and what `epiref convert` did to one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from epiref.report.document import (
    Block,
    Bullets,
    Table,
)

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.catalogs.conversion import Conversion
    from epiref.earth.sites import Skipped


def convert(summary: Conversion) -> Iterator[Block]:
    counts = {
        "Converted by the grid": summary.by_grid,
        f"Converted by three parameters ({summary.transformation})": summary.by_three_parameters,
        "Left alone: given only to whole minutes (see --whole-minutes)": summary.left_whole_minutes,
        "Left alone: far from Japan": summary.left_outside_japan,
        "Left alone: bad rows": len(summary.skipped),
    }
    rows = [(what, f"{count:,}") for what, count in counts.items() if count]
    yield Table((f"From {summary.source} to {summary.target}", "Positions"), rows, "lr")
    yield from skipped(summary.skipped)


def skipped(rows: Sequence[Skipped]) -> Iterator[Block]:
    if rows:
        yield Bullets([("skipped", f"{s.file}, line {s.line}: {s.reason}") for s in rows])
