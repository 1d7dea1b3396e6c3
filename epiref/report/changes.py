"""A difference from a baseline, in words and with its units."""

from typing import NamedTuple

from epiref.earth.lengths import format_length
from epiref.evidence.results import Finding
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE, QUANTITIES, Quantity
from epiref.report.document import MISSING, format_error
from epiref.verdicts.baselines.drift import Change, Kind

# `{of}` names the quantity, unless that is the distance.
_FIGURES: dict[Kind, str] = {
    "verdict": "the {of}verdict",
    "case passed": "the published number {name}",
    "any missing": "missing {of}answers",
    "cut short": "the search",
    "largest found": "the largest {of}error found",
    "largest on panel": "the largest {of}error {where}",
    "missing": "missing {of}answers {where}",
    "station": "the largest {of}error at station {name}",
    "rms": "the RMS {of}error",
    "range": "the distance up to which the bound holds",
    "share over bound": "the share of lines over the bound",
    "proved": "the bound",
    "keeps state": "the effect of earlier calls",
    "property": "the property {name}",
    "setting": "{name}",
    "bias": "the mean {of}error",
    "pair": "the {of}error at {name}",
    "rms by distance": "the RMS {of}error at {low:,g} to {high:,g} km",
    "rms by latitude": "the RMS {of}error at latitudes {low:g}° to {high:g}°",
    "rms by azimuth": "the RMS {of}error at azimuths {low:g}° to {high:g}°",
    "percentile": "the {of}error that {name}% of lines stay under",
    "case value": "the value for the published number {name}",
    "count": "the number of {name}",
    "fingerprint": "the {quantity}",
}
_NAMES = {
    "bound": "the {of}bound",
    "bound_km": "the bound",
    "bound_relative": "the relative bound",
    "domain": "the domain",
    "ellipsoid": "the ellipsoid",
    "conventions": "the convention for azimuths",
    "present": "the method or claim",
    "fair_pairs": "sampled lines",
    "outside_domain": "lines outside the domain",
    "worst": "the old worst pair",
    "worst relative": "the old worst pair for its length",
    "counterexample": "a pair that broke the bound",
    "unanswered": "a pair that had no answer",
    "fault's": "a pair that showed a fault",
}
_FALSE_AND_TRUE: dict[Kind, tuple[str, str]] = {
    "case passed": ("missed", "reproduced"),
    "any missing": ("none", "some"),
    "cut short": ("complete", "cut short"),
    "proved": ("not proved", "proved"),
    "keeps state": ("none", "some"),
    "property": ("broken", "kept"),
    "setting": ("absent", "present"),
}


class WordedChange(NamedTuple):
    figure: str
    was: str
    now: str
    tolerance: str


def word_change(change: Change, finding: Finding | None) -> WordedChange:
    """Name a change's figure, and write its values with enough digits to tell them apart."""
    topic, drift = change.topic, change.drift
    quantity = QUANTITIES[change.quantity or DISTANCE.name]
    if finding and finding.angular and quantity == DISTANCE:
        quantity = CENTRAL_ANGLE
    of = "" if quantity.recorded_as == DISTANCE else f"{quantity.words} "
    name = topic.name
    if topic.kind in ("setting", "count", "pair"):
        name = _NAMES.get(name, name).format(of=of)
    elif topic.kind == "percentile":
        name = name.removeprefix("p")
    low, high = topic.band
    figure = _FIGURES[topic.kind].format(
        of=of, quantity=quantity.words, name=name, where=drift.where, low=low, high=high
    )
    for digits in range(3, 13):
        was = _format_value(drift.baseline, change, quantity, digits)
        now = _format_value(drift.now, change, quantity, digits)
        if was != now:
            break
    tolerance = MISSING
    if drift.tolerance is not None:
        tolerance = _format_value(drift.tolerance, change, quantity, 2).removeprefix("+")
    return WordedChange(figure, was, now, tolerance)


def describe_change(change: Change, finding: Finding | None) -> str:
    """Write a change as a clause, such as "the RMS error went from 1.91 km to 2.07 km"."""
    figure, was, now, _ = word_change(change, finding)
    if change.topic.kind == "fingerprint":
        return f"{figure} has changed {change.drift.where}"
    if change.topic.kind == "any missing" and change.drift.direction != "other":
        quantity = QUANTITIES[change.quantity or DISTANCE.name].words
        if change.drift.now:
            return f"it now gives no {quantity} for some pairs"
        return f"it now gives the {quantity} for every pair tried"
    return f"{figure} went from {was} to {now}"


def _format_value(value: object, change: Change, quantity: Quantity, digits: int) -> str:
    kind, name = change.topic.kind, change.topic.name
    if value is None:
        return "no answer" if kind in ("pair", "station") else "none"
    if isinstance(value, bool):
        return _FALSE_AND_TRUE[kind][value]
    if not isinstance(value, int | float):
        return str(value) or "the usual"
    if kind in ("count", "missing"):
        return f"{value:,}"
    if kind == "case value":
        return f"{value:.9g}"
    if kind == "share over bound" or (kind, name) == ("setting", "bound_relative"):
        return f"{100 * value:.{digits}g}%"
    if kind == "range":
        return format_length(value, digits=digits)
    return format_error(quantity, value, signed=kind in ("bias", "pair"), digits=digits)
