"""The light search with which `epiref methods NAME` measures a method's range of use."""

from collections.abc import Callable
from dataclasses import replace

from epiref.earth.domain import GLOBE, Domain
from epiref.evidence.results import Finding
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.search.tallies.frame import POLAR_DEG
from epiref.verdicts.request import Request
from epiref.verdicts.run import run

_OFF_POLAR = Domain(region=(-180, 180, -POLAR_DEG, POLAR_DEG))


def search_range_of_use(method: Method, warn: Callable[[str], None]) -> Finding:
    """Search a registered method's whole valid domain. The ranges are in `Finding.where`."""

    def search(domain: Domain) -> Finding:
        # A request with a domain leaves out the claims, and keeps to the method's own limits.
        request = Request(methods=(method.name,), domain=domain, effort="light")
        return run(request, Workers(), warn).findings[0]

    finding = search(GLOBE)
    ranges = finding.where.ranges
    poles_matter = any(reach.off_polar_km != reach.holds_to_km for reach in ranges)
    has_off_polar_pairs = any(reach.off_polar_km is not None for reach in ranges)
    if method.domain.region or method.domain.pairs or not (poles_matter and has_off_polar_pairs):
        return finding

    # Away from the poles, a flat Earth is worst on the very edge, at 70°. A search of the globe
    # seldom meets that edge, and would overstate the range by up to a tenth.
    second_km = {reach.error_km: reach.holds_to_km for reach in search(_OFF_POLAR).where.ranges}
    shortened = tuple(
        replace(
            reach,
            holds_to_km=_shorter(reach.holds_to_km, second_km.get(reach.error_km)),
            off_polar_km=_shorter(reach.off_polar_km, second_km.get(reach.error_km)),
        )
        for reach in ranges
    )
    return replace(finding, where=replace(finding.where, ranges=shortened))


def _shorter(*ranges_km: float | None) -> float | None:
    """The shortest of some ranges, of which None is the whole domain."""
    return min((km for km in ranges_km if km is not None), default=None)
