"""The document of `epiref identify`."""

from collections.abc import Iterator, Sequence

from epiref.bulletins.identify import Answer, Candidate, Identification, Outlier
from epiref.report import reading
from epiref.report.columns import Column, counts, lengths, table, words
from epiref.report.document import Block, Bullets, Heading, Paragraph, number

_MOST_OUTLIERS = 30
_UNITS = {"km": "km", "m": "metres", "deg": "degrees"}


def identify(result: Identification) -> Iterator[Block]:
    """The verdicts first, then what was read, and then the evidence for each unit."""
    answers = [result, *result.also]
    if result.also:
        yield Bullets([(a.verdict, f"in {_UNITS[a.unit]}: {_meaning(a)}") for a in answers])
    else:
        yield Bullets([(result.verdict, _meaning(result))])
    yield from reading.files(result.files)
    for answer in answers:
        if result.also:
            yield Heading(3, f"In {_UNITS[answer.unit]}")
        yield from _evidence(answer)
    yield from reading.skipped(result.skipped)


def _meaning(result: Answer) -> str:
    fitting = [candidate for candidate in result.candidates if candidate.fits]
    names = ", ".join(
        f"karney on {c.ellipsoid}" if c.method == "karney" else c.method for c in fitting
    )
    meaning = {
        "identified": f"{result.answer} ({names})." if len(fitting) > 1 else f"{names}.",
        "ambiguous": f"these rows cannot separate {names}. Longer lines or more digits would.",
        "none": "no method gives these distances as they stand.",
    }
    return meaning[result.verdict]


def _evidence(result: Answer) -> Iterator[Block]:
    yield Paragraph(_how_rows_match(result))
    if result.explanations:
        yield Bullets([("fits" if e.fits else "closest", e.sentence) for e in result.explanations])
    most = max(sum(c.fits for c in result.candidates) + 3, 8)
    shown = [c for rank, c in enumerate(result.candidates) if rank < most or not c.built_in]
    yield from _candidates(shown, result.rows)
    if result.outliers:
        yield from _outliers(result.outliers, result.candidates[0].method)


def _how_rows_match(result: Answer) -> str:
    printed = "with every digit"
    if result.precision > 1e-10:
        printed = f"{result.rounding} to {result.precision:g} {result.unit}"
    text = f"Rows: {result.rows:,}, {printed}. "
    text += f"A row matches within {result.tolerance:.3g} {result.unit}."
    if result.coarser_rows:
        text += f" Rows with fewer digits, which get more room: {result.coarser_rows:,}."
    if result.allowed_for:
        text += f" Allowed for: {', '.join(result.allowed_for)}."
    return text


def _candidates(shown: Sequence[Candidate], rows: int) -> Iterator[Block]:
    yield table(
        words("Method", (c.method for c in shown)),
        words("Ellipsoid", (c.ellipsoid for c in shown)),
        words("Fits", ("yes" if c.fits else "no" for c in shown)),
        counts("Rows matched", (c.matched for c in shown)),
        lengths("RMS", (c.rms_km for c in shown), digits=3),
    )
    if any(not c.fits and c.matched > rows / 2 for c in shown):
        yield Paragraph(
            "A method that matches most rows still does not fit if its misses are narrow, if its "
            "residuals grow with distance, or if another is far more likely."
        )


def _outliers(outliers: Sequence[Outlier], method: str) -> Iterator[Block]:
    text = f"Rows that {method} does not match: {len(outliers):,}. The RMS leaves them out."
    if len(outliers) > _MOST_OUTLIERS:
        text += f" The first {_MOST_OUTLIERS} follow, and the JSON has all."
    yield Paragraph(text)
    rows = outliers[:_MOST_OUTLIERS]
    yield table(
        _where(rows, one_file=len({o.file for o in outliers}) == 1),
        words("Station", (o.name for o in rows)),
        Column("Printed", [f"{o.printed:.10g}" for o in rows]),
        Column("Computed", [number(o.computed, ".7g") for o in rows]),
        lengths("Difference", (o.residual_km for o in rows), signed=True),
    )


def _where(rows: Sequence[Outlier], *, one_file: bool) -> Column:
    if one_file and rows[0].line:
        return Column("Line", [str(o.line) for o in rows])
    return words("File", (f"{o.file}:{o.line}" if o.line else o.file for o in rows))
