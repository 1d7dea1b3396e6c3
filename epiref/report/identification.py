"""The document of `epiref identify`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from epiref.report import reading
from epiref.report.columns import Column, counts, lengths, table, words
from epiref.report.document import Block, Bullets, Heading, Paragraph, number

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.bulletins.identify import Answer, Identification

_MOST_OUTLIERS = 30
_UNITS = {"km": "km", "m": "metres", "deg": "degrees"}


def identify(result: Identification) -> Iterator[Block]:
    """The verdicts first, then what was read, and then the evidence for each unit."""
    answers = [result, *result.also]
    yield Bullets(
        [(a.verdict, f"in {_UNITS[a.unit]}: " * bool(result.also) + _meaning(a)) for a in answers]
    )
    yield from reading.files(result.files)
    for answer in answers:
        if result.also:
            yield Heading(3, f"In {_UNITS[answer.unit]}")
        yield from _evidence(answer)
    yield from reading.skipped(result.skipped)


def _meaning(result: Answer) -> str:
    fitting = [candidate for candidate in result.candidates if candidate.fits]
    names = ", ".join(c.method + f" on {c.ellipsoid}" * (c.method == "karney") for c in fitting)
    meaning = {
        "identified": f"{result.answer} ({names})." if len(fitting) > 1 else f"{names}.",
        "ambiguous": f"these rows cannot separate {names}. Longer lines or more digits would.",
        "none": "no method gives these distances as they stand.",
    }
    return meaning[result.verdict]


def _evidence(result: Answer) -> Iterator[Block]:
    fitting = [candidate for candidate in result.candidates if candidate.fits]
    printed = f"{result.rounding} to {result.precision:g} {result.unit}"
    yield Paragraph(
        f"Rows: {result.rows:,}, {printed if result.precision > 1e-10 else 'with every digit'}. "
        f"A row matches within {result.tolerance:.3g} {result.unit}."
        + f" Rows with fewer digits, which get more room: {result.coarser_rows:,}."
        * bool(result.coarser_rows)
        + f" Allowed for: {', '.join(result.allowed_for)}." * bool(result.allowed_for)
    )
    if result.explanations:
        yield Bullets([("fits" if e.fits else "closest", e.sentence) for e in result.explanations])
    most = max(len(fitting) + 3, 8)
    shown = [c for rank, c in enumerate(result.candidates) if rank < most or not c.built_in]
    yield table(
        words("Method", (c.method for c in shown)),
        words("Ellipsoid", (c.ellipsoid for c in shown)),
        words("Fits", ("yes" if c.fits else "no" for c in shown)),
        counts("Rows matched", (c.matched for c in shown)),
        lengths("RMS", (c.rms_km for c in shown), digits=3),
    )
    if any(not c.fits and c.matched > result.rows / 2 for c in shown):
        yield Paragraph(
            "A method that matches most rows still does not fit if its misses are narrow, if its "
            "residuals grow with distance, or if another is far more likely."
        )
    if result.outliers:
        yield from _outliers(result)


def _outliers(result: Answer) -> Iterator[Block]:
    count = len(result.outliers)
    more = f" The first {_MOST_OUTLIERS} follow, and the JSON has all." * (count > _MOST_OUTLIERS)
    best = result.candidates[0].method
    yield Paragraph(f"Rows that {best} does not match: {count:,}. The RMS leaves them out.{more}")
    filed = len({o.file for o in result.outliers}) > 1 or not result.outliers[0].line
    rows = result.outliers[:_MOST_OUTLIERS]
    yield table(
        words("File", (f"{o.file}{f':{o.line}' * bool(o.line)}" for o in rows))
        if filed
        else Column("Line", [str(o.line) for o in rows]),
        words("Station", (o.name for o in rows)),
        Column("Printed", [f"{o.printed:.10g}" for o in rows]),
        Column("Computed", [number(o.computed, ".7g") for o in rows]),
        lengths("Difference", (o.residual_km for o in rows), signed=True),
    )
