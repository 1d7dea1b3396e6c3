"""One view of a quantity's result, from which sentences, tables and figures are written.

The JSON keeps a distance's result in the finding's own keys, and any other quantity's under
`quantities`, with other names. Only this module needs to know that.
"""

from dataclasses import dataclass
from typing import NamedTuple

from epiref.earth.reference import RESOLUTION_KM
from epiref.evidence.results import (
    Fault,
    Finding,
    NamedCause,
    QuantityBand,
    QuantityFinding,
    QuantityWitness,
    Unanswered,
    Verdict,
    Witness,
)
from epiref.plugins.quantities import CENTRAL_ANGLE, DESTINATION, QUANTITIES, Quantity

_RESOLUTION_DEG = 1e-9  # a direction's error is only rounding if it is no larger than this


@dataclass(frozen=True, kw_only=True)
class ResultView:
    """The result for one quantity. Bounds and errors are in km, or in degrees for a direction."""

    quantity: Quantity
    verdict: Verdict
    bound: float | None
    bound_relative: float | None
    pairs: int
    no_answer: int
    untested: int
    worst: Witness | QuantityWitness | None
    worst_error: float | None  # with its sign
    unanswered: Witness | QuantityWitness | None  # one of the pairs that got no answer
    rms: float | None
    bands: tuple[QuantityBand, ...]  # of distance
    no_answer_by_geometry: tuple[Unanswered, ...]
    causes: tuple[NamedCause, ...]
    faults: tuple[Fault, ...]
    diagnosis: tuple[str, ...]

    @property
    def worst_size(self) -> float:
        """The worst error without its sign, or 0 if no pair got an answer."""
        return abs(self.worst_error or 0)

    @property
    def is_right(self) -> bool:
        """Whether the code gave answers, all of them as good as the reference can tell."""
        resolution = _RESOLUTION_DEG if self.quantity.is_direction else RESOLUTION_KM
        if self.bound:
            resolution = min(resolution, self.bound)
        return self.worst is not None and self.worst_size <= resolution


def main_quantity(finding: Finding) -> Quantity:
    """Return the quantity that a finding's verdict is about, in the form that the code gives."""
    return CENTRAL_ANGLE if finding.angular else QUANTITIES[finding.quantity]


def results_of(finding: Finding) -> list[ResultView]:
    """Return the result for each quantity in a finding, with the main quantity's first."""
    results = {part.quantity: _view_of_part(part) for part in finding.quantities}
    main = results.pop(finding.quantity, None) or _view_of_distance(finding)
    return [main, *results.values()]


def main_result(finding: Finding) -> ResultView:
    return results_of(finding)[0]


def has_signed_errors(quantity: Quantity) -> bool:
    """Whether errors have a sign. A destination's error is the distance by which it misses."""
    return quantity != DESTINATION


def _view_of_distance(finding: Finding) -> ResultView:
    return ResultView(
        quantity=main_quantity(finding),
        verdict=finding.verdict,
        bound=finding.bound_km,
        bound_relative=finding.bound_relative,
        pairs=finding.pairs,
        no_answer=finding.no_answer,
        untested=finding.untested,
        worst=finding.worst,
        worst_error=finding.worst.error_km if finding.worst else None,
        unanswered=finding.unanswered,
        rms=finding.rms_km,
        bands=tuple(
            QuantityBand(band.low, band.high, band.max_km, band.rms_km, band.short_pairs)
            for band in finding.where.by_distance
        ),
        no_answer_by_geometry=finding.no_answer_by_geometry,
        causes=finding.causes,
        faults=finding.faults,
        diagnosis=finding.diagnosis,
    )


def _view_of_part(part: QuantityFinding) -> ResultView:
    return ResultView(
        quantity=QUANTITIES[part.quantity],
        verdict=part.verdict,
        bound=part.bound,
        bound_relative=part.bound_relative,
        pairs=part.pairs,
        no_answer=part.no_answer,
        untested=part.untested,
        worst=part.worst,
        worst_error=part.worst.error if part.worst else None,
        unanswered=part.unanswered,
        rms=part.rms,
        bands=part.by_distance,
        no_answer_by_geometry=part.no_answer_by_geometry,
        causes=part.causes,
        faults=part.faults,
        diagnosis=part.diagnosis,
    )


class PairValues(NamedTuple):
    """The code's value, the reference and the error at one pair, in the quantity's shown unit."""

    value: float | None
    reference: float
    error: float | None


def values_at(pair: Witness) -> PairValues:
    """Return a pair's values: in degrees for a direction or a central angle, and else in km."""
    if pair.reference_deg is not None:
        return PairValues(pair.method_deg, pair.reference_deg, pair.error_deg)
    return PairValues(pair.method_km, pair.reference_km, pair.error_km)
