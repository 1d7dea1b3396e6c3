"""The tables of the papers' cases: what was printed, what we compute, and the reference."""

from collections.abc import Iterator, Sequence

from epiref.papers.cases import CaseSummary
from epiref.report.columns import Column, counts, lengths, table, words
from epiref.report.document import Block, Heading, Paragraph, number


def cases_section(summaries: Sequence[CaseSummary]) -> Iterator[Block]:
    """Tabulate the cases of one pair by their values, and the others by their largest gaps."""
    if not summaries:
        return
    yield Heading(2, "The papers' cases", fold=True)
    yield Paragraph(
        "Ours is the method as epiref computes it. The reference is the geodesic on the ellipsoid "
        "that is named. A case marked as recomputed is in no paper: its printed value is that of "
        "a separate implementation."
    )
    if single := [each for each in summaries if each.pairs == 1]:
        yield table(
            *_name_columns(single),
            Column("Printed, km", [each.printed or "" for each in single]),
            Column("Ours, km", [number(each.ours_km, ".4f") for each in single]),
            Column("Reference, km", [number(each.reference_km, ".4f") for each in single]),
            name="cases",
        )
    if lists := [each for each in summaries if each.pairs > 1]:
        yield Paragraph("For a table of distances, the most by which ours differ:")
        yield table(
            *_name_columns(lists),
            counts("Pairs", (each.pairs for each in lists)),
            lengths("From the printed", (each.max_from_printed_km for each in lists), "m"),
            lengths("From the reference", (each.max_from_reference_km for each in lists), "m"),
            name="case-tables",
        )


def _name_columns(summaries: Sequence[CaseSummary]) -> list[Column]:
    return [
        words("Case", (each.title for each in summaries)),
        words("Method", (each.method for each in summaries)),
        words("Ellipsoid", (each.ellipsoid for each in summaries)),
    ]
