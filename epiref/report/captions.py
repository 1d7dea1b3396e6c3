"""The sentences that let a table or a figure stand alone in a paper.

They state the reference, the domain, and the way in which the pairs were chosen.
"""

from collections.abc import Iterable, Sequence

from epiref.evidence.results import Finding
from epiref.report.view import has_signed_errors, main_quantity

COASTLINE_CREDIT = "Coastlines are from GSHHG (Wessel and Smith, 1996)."
_MAX_NAMES = 4  # more methods than this are called "the rest"
_ELLIPSOID_TITLES = {
    "wgs84": "WGS84",
    "grs80": "GRS80",
    "bessel": "the Bessel ellipsoid",
    "hayford": "the Hayford ellipsoid",
    "clrk66": "the Clarke 1866 ellipsoid",
}


def ellipsoid_title(name: str) -> str:
    """Name an ellipsoid as a paper would, to follow the word "on"."""
    return _ELLIPSOID_TITLES.get(name, f"the ellipsoid {name}")


def reference_sentence(findings: Sequence[Finding]) -> str:
    """Say what an error is, and on which ellipsoid."""
    references = [
        "geodesic (Karney, 2013)" if finding.reference == "geodesic" else finding.reference
        for finding in findings
    ]
    reference = _describe_each(references, findings)
    ellipsoid = _describe_each([ellipsoid_title(f.ellipsoid) for f in findings], findings)
    if any(has_signed_errors(main_quantity(finding)) for finding in findings):
        return f"Error is method − reference, and the reference is the {reference} on {ellipsoid}."
    return f"Error is the distance from the {reference} on {ellipsoid}."


def domain_sentence(findings: Sequence[Finding]) -> str:
    return f"Domain: {_describe_each([finding.domain for finding in findings], findings)}."


def search_sentence(findings: Sequence[Finding]) -> str:
    """Say how the largest errors were found."""
    if all(finding.exhaustive for finding in findings):
        return "Every pair was tried."
    samples = _count_range(finding.fair_pairs for finding in findings if not finding.exhaustive)
    return (
        f"Largest errors were found by a local search from the worst of {samples} random pairs, "
        "uniform by area, and of hard cases such as short lines and the domain's edges."
        f"{_note_on_listed_pairs(findings)}"
    )


def sampling_sentence(findings: Sequence[Finding]) -> str:
    """Say which pairs the statistics, such as the RMS, come from."""
    if all(finding.exhaustive for finding in findings):
        return "Statistics are over every pair."
    note = _note_on_listed_pairs(findings)
    return f"Statistics are over random pairs alone, uniform by area.{note}"


def _note_on_listed_pairs(findings: Sequence[Finding]) -> str:
    if any(finding.exhaustive for finding in findings):
        return " Where the pairs are listed, every one was tried."
    return ""


def conditions(findings: Sequence[Finding]) -> str:
    """State the reference, the domain and the method of search."""
    return f"{reference_sentence(findings)} {domain_sentence(findings)} {search_sentence(findings)}"


def _describe_each(descriptions: Sequence[str], findings: Sequence[Finding]) -> str:
    """Give the description that all findings share, or else each one with its methods."""
    methods: dict[str, dict[str, None]] = {}
    for description, finding in zip(descriptions, findings, strict=True):
        methods.setdefault(description, {})[finding.method] = None
    if len(methods) == 1:
        return descriptions[0]
    names = {description: ", ".join(each) for description, each in methods.items()}
    commonest = max(methods, key=lambda description: len(methods[description]))
    if len(methods[commonest]) > _MAX_NAMES:
        del names[commonest]
        names[commonest] = "the rest"
    return "; ".join(f"{description} for {text}" for description, text in names.items())


def _count_range(counts: Iterable[int]) -> str:
    least, *others = sorted(set(counts))
    return f"{least:,} to {others[-1]:,}" if others else f"{least:,}"
