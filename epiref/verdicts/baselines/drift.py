"""A difference between a baseline and a new run, and how large one may be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from epiref.plugins.quantities import (
    QUANTITIES,
)
from epiref.search.grading import FINEST_DEG

Json: TypeAlias = Mapping[str, Any]
# An `answer` is the code's at a fixed pair, and a `statistic` is over the fair samples. A
# `symmetry` is a property that compares answers, and a `verdict` anything else that was concluded.
Part: TypeAlias = Literal["answer", "statistic", "symmetry", "verdict", "case"]

TOLERANCE_KM = 1e-6
SHARE = 1e-4  # of itself, by which a figure may move besides


@dataclass(frozen=True)
class Drift:
    finding: str
    figure: str
    baseline: object
    now: object
    tolerance: float | None = None
    replay: str | None = None
    reason: str | None = None  # given where the difference is a correction of ours
    where: str | None = None  # the lines of the panel on which the answers have changed


class Change(NamedTuple):
    """A drift, and what it is about."""

    part: Part
    quantity: str | None
    drift: Drift


def in_unit_of(quantity: str, tolerance_km: float) -> float:
    """For a direction, each millimetre stands for the 0.000002° that the reference can resolve."""
    if QUANTITIES[quantity].is_direction:
        return tolerance_km / TOLERANCE_KM * FINEST_DEG
    return tolerance_km


def label_of(finding: Json) -> str:
    return f"{finding['method']} ({finding['claim']})" if finding["claim"] else finding["method"]


def findings_of(report: Json) -> dict[str, Json]:
    return {label_of(x): _as_judged(x) for x in (*report["findings"], *report["survey"])}


def _as_judged(finding: Json) -> Json:
    """A final azimuth is judged as a back-azimuth, and was stored as one up to 0.2.0."""
    if finding.get("quantity") != "final-azimuth":
        return finding
    judged = {"quantity": "back-azimuth"}
    own, *others = finding["quantities"]
    return {**finding, **judged, "quantities": [own | judged, *others]}
