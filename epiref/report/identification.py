"""The document of `epiref identify`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from epiref.report.document import (
    Block,
    Bullets,
    Paragraph,
    Table,
    length,
    number,
)

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.bulletins.identify import Identification


from epiref.report.reading import skipped


def identify(result: Identification) -> Iterator[Block]:
    fitting = [candidate for candidate in result.candidates if candidate.fits]
    names = ", ".join(c.method + f" on {c.ellipsoid}" * (c.method == "karney") for c in fitting)
    meaning = {
        "identified": f"{result.answer} ({names})." if len(fitting) > 1 else f"{names}.",
        "ambiguous": f"these rows cannot separate {names}. Longer lines or more digits would.",
        "none": "no method gives these distances as they stand.",
    }
    yield Bullets([(result.verdict, meaning[result.verdict])])
    printed = f"{result.rounding} to {result.precision:g} {result.unit}"
    yield Paragraph(
        f"Rows: {result.rows:,}, {printed if result.precision > 1e-10 else 'with every digit'}. "
        f"A row matches within {result.tolerance:.3g} {result.unit}."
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
        yield Paragraph(f"Rows that {fitting[0].method} does not match: {len(result.outliers):,}.")
        wrong = [
            (
                str(o.line),
                o.name,
                f"{o.printed:.10g}",
                number(o.computed, ".7g"),
                length(o.residual_km, signed=True),
            )
            for o in result.outliers
        ]
        yield Table(("Line", "Station", "Printed", "Computed", "Difference"), wrong, "rlrrr")
    yield from skipped(result.skipped)
