"""What figures, headings and tables call a finding, and how they show its errors."""

from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.results import Finding
from epiref.report import sentences
from epiref.report.document import MISSING, length


def short_name(finding: Finding) -> str:
    """A claim in its own words, or else the method."""
    return heading(finding) if finding.claim else finding.method


def heading(finding: Finding) -> str:
    return finding.statement or sentences.title(finding)


def error_size(finding: Finding, km: float | None, *, signed: bool = False, digits: int = 4) -> str:
    """As an angle if the code returns one, and otherwise as a length."""
    if km is None:
        return MISSING
    if finding.angular:
        return sentences.angle(km / KM_PER_DEGREE, signed=signed, digits=digits)
    return length(km, signed=signed, digits=digits)
