"""A difference between a baseline and a new run, and how large one may be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from epiref.plugins.quantities import BACK_AZIMUTH, FINAL_AZIMUTH, QUANTITIES
from epiref.search.grading import FINEST_DEG

Json: TypeAlias = Mapping[str, Any]
# The parts of a report. An `answer` is the code's at a fixed pair, and a `statistic` is over the
# fair samples. A `case` is a published number, and a `verdict` is anything else that was concluded.
Part: TypeAlias = Literal["answer", "statistic", "verdict", "case"]
Direction: TypeAlias = Literal["better", "worse", "other"]
# What a figure measures, roughly in the order in which a change in it matters.
Kind: TypeAlias = Literal[
    "verdict",
    "case passed",
    "any missing",  # whether any pair gets no answer
    "cut short",
    "largest found",  # the largest error that the search found
    "largest on panel",  # the largest error on the panel's lines of some lengths
    "missing",  # how many of the panel's lines get no answer
    "station",  # the largest error at one station
    "rms",
    "range",  # the length of line up to which a bound holds
    "share over bound",
    "proved",
    "keeps state",
    "property",
    "setting",  # what the audit was of, such as its bound, its domain or the code's conventions
    "bias",
    "pair",  # the error at a pair that the baseline shows
    "rms by distance",
    "rms by latitude",
    "rms by azimuth",
    "percentile",
    "case value",
    "count",  # of the pairs, events or stations
    "fingerprint",
]

# A figure may move by this length, plus this share of itself.
TOLERANCE_KM = 1e-6
RELATIVE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Drift:
    """A figure of a baseline that has another value now. It is a row of the JSON's `drift`."""

    finding: str
    figure: str
    baseline: object
    now: object
    tolerance: float | None = None
    replay: str | None = None
    reason: str | None = None  # given where the difference is a correction of ours
    where: str | None = None  # the lines of the panel on which the answers have changed
    direction: Direction = "other"


class Topic(NamedTuple):
    """What a figure is about, which decides which way is better and how the figure is worded."""

    kind: Kind
    name: str = ""  # of the property, case, station, percentile, stored pair, setting or count
    band: tuple[float, float] = (0.0, 0.0)  # of distance in km, or of latitude or azimuth


class Change(NamedTuple):
    """A drift, with the part of the report, the quantity and the topic that it belongs to."""

    part: Part
    quantity: str | None
    topic: Topic
    drift: Drift


def tolerance_for(quantity: str, tolerance_km: float) -> float:
    """Convert a tolerance to the quantity's unit. For a direction, 1 mm stands for 0.000002°."""
    if QUANTITIES[quantity].is_direction:
        return tolerance_km / TOLERANCE_KM * FINEST_DEG
    return tolerance_km


def finding_label(method: str, claim: str | None, band: Json | None = None) -> str:
    """Name a finding. In a comparison, `band` is the `domain_limits` of its cell."""
    if band:
        return f"{method} ({band['min_distance_km']:,.9g} to {band['max_distance_km']:,.9g} km)"
    return f"{method} ({claim})" if claim else method


def findings_by_label(report: Json) -> dict[str, Json]:
    """A report's findings, each under its method's name and any claim's, or its band."""
    findings = {}
    for finding in (*report["findings"], *report["survey"]):
        band = finding["domain_limits"] if report["request"].get("bands_km") else None
        label = finding_label(finding["method"], finding["claim"], band)
        findings[label] = finding
        # A final azimuth is judged as a back-azimuth, and was stored as one up to 0.2.0.
        if finding.get("quantity") == FINAL_AZIMUTH.name:
            renamed = {"quantity": BACK_AZIMUTH.name}
            main, *others = finding["quantities"]
            findings[label] = {**finding, **renamed, "quantities": [main | renamed, *others]}
    return findings
