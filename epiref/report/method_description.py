"""What `epiref methods NAME` shows: one method's equations, claims and range of use."""

from collections.abc import Iterator, Sequence

from epiref.evidence.results import Finding
from epiref.plugins.bounds import format_bound
from epiref.plugins.quantities import QUANTITIES
from epiref.report.columns import Column, table, words
from epiref.report.document import Block, Bullets, Code, Heading, Paragraph
from epiref.report.remarks import is_only_polar, is_worse_near_a_pole
from epiref.report.sentences import searched_range
from epiref.report.view import main_quantity
from epiref.search.tallies.frame import POLAR_DEG
from epiref.verdicts.entries import MethodEntry


def describe_method(
    method: MethodEntry, finding: Finding | None, languages: Sequence[str]
) -> Iterator[Block]:
    """Describe a method.

    Args:
        method: what the method declares.
        finding: a search of its whole valid domain, or None if it could not be run.
        languages: those in which `--code` prints it.
    """
    facts = {
        "Equations": method.formula,
        "Source": method.source,
        "Ellipsoid": method.ellipsoid,
        "Valid domain": method.domain,
        "Gives": ", ".join(QUANTITIES[name].words for name in method.gives),
        "Notes": method.notes,
    }
    yield Heading(2, method.name)
    yield Bullets([(label, text) for label, text in facts.items() if text])

    if method.claims:
        yield Heading(3, "Claims")
        yield Bullets(list(_claim_items(method)))

    yield Heading(3, "Range of use")
    if finding and finding.where.ranges:
        yield from _range_of_use(finding)
    elif finding and main_quantity(finding).is_direction:
        yield Paragraph("A range of use is measured for lengths, and this gives a direction.")
    else:
        yield Paragraph("The range of use could not be measured.")

    if languages:
        yield Paragraph(f"For a routine to paste in ({', '.join(languages)}):")
        yield Code(f"epiref methods {method.name} --code LANGUAGE")


def _claim_items(method: MethodEntry) -> Iterator[tuple[str, str]]:
    """Yield the id of each claim, and a description of it."""
    for claim in method.claims:
        bound = format_bound(claim.bound_km, claim.bound_relative)
        standing = "on record as" if method.built_in else "its author expects it to be"
        sentences = [f"Within {bound} ({claim.domain}): {standing} {claim.verdict}."]
        if claim.statement:
            sentences.append(f"{claim.statement.removesuffix('.')}.")
        if claim.variant:
            sentences.append("This is the source's bound, put to a variant of its method.")
        yield claim.id, " ".join(sentences)


def _range_of_use(finding: Finding) -> Iterator[Block]:
    """Tabulate the distance up to which each accuracy is kept."""
    ranges, quantity = finding.where.ranges, main_quantity(finding)
    shortest_km = min((band.low for band in finding.where.by_distance), default=0.0)

    def describe_reach(km: float | None, error_km: float) -> str:
        if km is None:
            return "on the whole domain"
        if km <= 1.01 * shortest_km:
            return "at no distance"
        return searched_range(km, error_km, "up to") or "at no useful distance"

    text = f"Error is against the {quantity.reference_words} on {finding.ellipsoid}."
    if finding.exhaustive:
        text += " Every listed pair was tried."
    else:
        text += " The search was light, so a full audit may find somewhat shorter ranges."
    if finding.on_wgs84:
        text += " On WGS84 the errors differ; audit it with --ellipsoid wgs84 to see them."
    yield Paragraph(text)

    accuracy = Column("Accuracy", [quantity.format(reach.error_km, 2) for reach in ranges])
    anywhere = [describe_reach(reach.holds_to_km, reach.error_km) for reach in ranges]
    if any(map(is_worse_near_a_pole, ranges)) and not is_only_polar(finding):
        off_polar = [describe_reach(reach.off_polar_km, reach.error_km) for reach in ranges]
        yield table(
            accuracy,
            words(f"Kept within {POLAR_DEG:g}° of the equator", off_polar),
            words("Kept at any latitude", anywhere),
        )
    else:
        yield table(accuracy, words("Kept", anywhere))
