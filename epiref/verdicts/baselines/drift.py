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


class Change(NamedTuple):
    """A drift, with the part of the report and the quantity that it belongs to."""

    part: Part
    quantity: str | None
    drift: Drift


def tolerance_for(quantity: str, tolerance_km: float) -> float:
    """Convert a tolerance to the quantity's unit. For a direction, 1 mm stands for 0.000002°."""
    if QUANTITIES[quantity].is_direction:
        return tolerance_km / TOLERANCE_KM * FINEST_DEG
    return tolerance_km


def findings_by_label(report: Json) -> dict[str, Json]:
    """A report's findings, each under its method's name and any claim's."""
    findings = {}
    for finding in (*report["findings"], *report["survey"]):
        label = finding["method"]
        if finding["claim"]:
            label += f" ({finding['claim']})"
        findings[label] = finding
        # A final azimuth is judged as a back-azimuth, and was stored as one up to 0.2.0.
        if finding.get("quantity") == FINAL_AZIMUTH.name:
            renamed = {"quantity": BACK_AZIMUTH.name}
            main, *others = finding["quantities"]
            findings[label] = {**finding, **renamed, "quantities": [main | renamed, *others]}
    return findings
