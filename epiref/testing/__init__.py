"""Accuracy as a test: `assert_accuracy`, and the Hypothesis strategy `pairs`.

pytest imports this package in every run on a machine that has epiref, so it loads nothing heavy
until one of the two is called.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from epiref.errors import EpirefError

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

    from epiref.earth.domain import Domain
    from epiref.evidence.results import Finding

__all__ = ["assert_accuracy", "pairs"]

_BOUNDS = ("max_azimuth_error", "max_azimuth_error_deg", "max_hypocentral_error")
_rows: list[list[str]] = []  # of the summary table; the plugin collects them after each test


def assert_accuracy(
    method: str | Callable[..., Any] | None = None,
    max_error: str | float | None = None,
    domain: Domain | None = None,
    **options: Any,
) -> Finding:
    """Fail unless a search finds every pair answered and within the bound.

    The arguments are those of `epiref.audit`, and one of them must be a bound. A failure gives
    the pair, both values, and a line that replays it.
    """
    __tracebackhide__ = True
    from epiref._api.audit import audit
    from epiref.report import assertion

    if max_error is None and not any(options.get(key) for key in _BOUNDS):
        raise EpirefError("assert_accuracy needs a bound: with none it could never fail")
    finding = audit(method, max_error, domain, **options)
    _rows.extend(assertion.summary_rows(finding))
    if finding.failures:
        is_light = options.get("effort") == "light" and not finding.exhaustive
        raise AssertionError(assertion.message(finding, is_light=is_light))
    return finding


def pairs(
    domain: Domain | None = None, kind: str | None = None, *, ellipsoid: str = "wgs84"
) -> SearchStrategy[tuple[float, float, float, float]]:
    """A Hypothesis strategy for ``(lat1, lon1, lat2, lon2)`` inside a domain.

    Args:
        domain: the default is the globe.
        kind: one kind of hard geometry, in place of a mix of all: ``anywhere``, ``any-length``,
            ``coincident``, ``tiny``, ``antipodal``, ``near-antipodal``, ``polar``,
            ``equatorial``, ``meridional``, ``equal-latitudes``, ``antimeridian``,
            ``greenwich``, ``whole-degrees``, ``ties`` or ``edges``.
        ellipsoid: the one on which the domain's distances are measured.
    """
    from epiref.earth.domain import GLOBE
    from epiref.earth.ellipsoid import parse_ellipsoid
    from epiref.sampling.space import Space
    from epiref.sampling.strategies import pairs_in

    return pairs_in(Space(domain or GLOBE, parse_ellipsoid(ellipsoid)), kind)
