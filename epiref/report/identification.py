"""The document of `epiref identify`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from epiref.report import reading
from epiref.report.document import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Table,
    length,
    number,
)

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
        + f" Allowed for: {', '.join(result.allowed_for)}."
        * bool(result.allowed_for)
    )
    if result.explanations:
        yield Bullets([("fits" if e.fits else "closest", e.sentence) for e in result.explanations])
    shown = result.candidates[: max(len(fitting) + 3, 8)]
    rows = [
        (
            c.method,
            c.ellipsoid,
            "yes" if c.fits else "no",
            f"{c.matched:,}",
            length(c.rms_km, digits=3),
        )
        for c in shown
    ]
    yield Table(("Method", "Ellipsoid", "Fits", "Rows matched", "RMS"), rows, "lllrr")
    if result.outliers:
        yield from _outliers(result)


def _outliers(result: Answer) -> Iterator[Block]:
    count = len(result.outliers)
    more = f" The first {_MOST_OUTLIERS} follow, and the JSON has all." * (count > _MOST_OUTLIERS)
    yield Paragraph(f"Rows that {result.candidates[0].method} does not match: {count:,}.{more}")
    filed = len({o.file for o in result.outliers}) > 1 or not result.outliers[0].line
    wrong = [
        (
            f"{o.file}{f':{o.line}' * bool(o.line)}" if filed else str(o.line),
            o.name,
            f"{o.printed:.10g}",
            number(o.computed, ".7g"),
            length(o.residual_km, signed=True),
        )
        for o in result.outliers[:_MOST_OUTLIERS]
    ]
    headers = ("File" if filed else "Line", "Station", "Printed", "Computed", "Difference")
    yield Table(headers, wrong, "llrrr" if filed else "rlrrr")
