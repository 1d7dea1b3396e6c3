"""The one ellipsoid on which findings are ranked, and their errors on it.

Findings that share an ellipsoid are ranked on it. Otherwise they are ranked on WGS84, from which
GRS80 differs too little to matter.
"""

from collections.abc import Sequence

from epiref.evidence.results import Finding
from epiref.report.view import main_quantity, main_result

WGS84 = "wgs84"


def are_mixed(findings: Sequence[Finding]) -> bool:
    """Whether the findings' verdicts are on ellipsoids that differ enough to matter."""
    return len({finding.ellipsoid if finding.on_wgs84 else WGS84 for finding in findings}) > 1


def ranking_ellipsoid(findings: Sequence[Finding]) -> str:
    """Name the ellipsoid on which findings are ranked."""
    names = {finding.ellipsoid for finding in findings}
    return names.pop() if len(names) == 1 else WGS84


def worst_on_wgs84(finding: Finding) -> float | None:
    """Return the size of the worst error on WGS84: in km, or in degrees for a direction."""
    if finding.on_wgs84 is None:
        return main_result(finding).worst_size if finding.worst else None
    is_direction = main_quantity(finding).is_direction
    return finding.on_wgs84.max_deg if is_direction else finding.on_wgs84.max_km


def is_within_bound_on_wgs84(finding: Finding) -> bool:
    """Whether every pair got an answer, and none of those broke the bound on WGS84."""
    if finding.on_wgs84 is None:
        return finding.verdict == "confirmed"
    return bool(finding.on_wgs84.within_bound) and not (finding.no_answer or finding.untested)
