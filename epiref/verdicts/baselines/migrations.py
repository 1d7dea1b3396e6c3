"""What earlier releases stored in another form, or stored wrongly."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from epiref.plugins.signature import NO_SUCH_ITEM
from epiref.running.subject import Speed
from epiref.search.effort import effort_for
from epiref.search.grading import FINEST_DEG
from epiref.search.sources import BUDGET_SAMPLES
from epiref.verdicts.baselines.drift import Change, Json, Part

_SAC = "sac now swaps the ends where the station is not north of the equator, as SAC does"


def migrate(stored: dict[str, Any]) -> None:
    """Bring a report that was just read to today's form."""
    findings = [*stored["findings"], *stored["survey"]]
    _name_the_style_of_call(findings)
    request = stored["request"]
    if "speeds" not in request and request["methods"] and not request["samples"]:
        request["speeds"] = _speed_classes(stored["findings"])
    if "revision" in request:
        return
    request["revision"] = 1
    # Release 0.1.0 passed over an item that might be a back-azimuth, where an audit now asks.
    judged = {side["quantity"] for finding in findings for side in finding["quantities"]}
    if request["max_azimuth_error_deg"] and "back-azimuth" not in judged:
        request["calling"]["pick_back_azimuth"] = NO_SUCH_ITEM
    for finding in findings:
        finding["properties"] = [x for x in finding["properties"] if _means_the_same(x)]


def _speed_classes(findings: list[Json]) -> dict[str, str]:
    """Up to 0.2.0, only the default number of fair samples tells which panel was tried."""
    by_samples = {effort_for(speed, None).samples: speed for speed in get_args(Speed)}
    sized = (f for f in findings if f["fair_pairs"] in by_samples and not f["exhaustive"])
    return {finding["method"]: by_samples[finding["fair_pairs"]] for finding in sized}


def _name_the_style_of_call(value: object) -> None:
    """Up to 0.2.0, only a pair's replay line had it."""
    if isinstance(value, dict) and "replay" in value and "call" not in value:
        named = re.search(r"--call (\w+)", value["replay"] or "")
        value["call"] = named[1] if named else None
    inside = list(value.values()) if isinstance(value, dict) else value
    for item in inside if isinstance(inside, list) else ():
        _name_the_style_of_call(item)


def _means_the_same(stored_property: Json) -> bool:
    """Release 0.1.0 took ±180° for a fault, and tried scalars on code that takes only arrays."""
    if stored_property["name"] == "azimuth-range":
        return bool(stored_property["holds"])
    return bool(stored_property["name"] != "scalar-equals-array")


class Outdated(NamedTuple):
    """Stored figures that a change of ours has moved: a part of them, of a quantity, or all."""

    reason: str
    part: Part | None = None
    quantity: str | None = None

    def covers(self, found: Change) -> bool:
        return self.part in (None, found.part) and self.quantity in (None, found.quantity)


def outdated(stored: Json, now: Json, finding: Json | None) -> Iterator[Outdated]:
    """Those of one finding of a baseline, or else of the report as a whole."""
    request = stored["request"]
    if request["revision"] > 1:
        return
    with_repeats = (file for file in now.get("files", ()) if file["repeats"])
    if any(file["count"] + file["repeats"] == stored[file["holds"]] for file in with_repeats):
        yield Outdated("a site that a file lists again and again now counts once", "statistic")
    if (request["samples"] or 0) > BUDGET_SAMPLES:
        yield Outdated("samples past the first million are now spread more evenly", "statistic")
    if finding:
        yield from _outdated_in_first_release(finding, is_program=bool(request["program"]))
    elif any(method["name"] == "sac" for method in stored["methods"]):
        yield Outdated(_SAC, "case")


def _outdated_in_first_release(finding: Json, is_program: bool) -> Iterator[Outdated]:
    if finding["method"] == "sac":
        yield Outdated(_SAC)
    if finding["untested"]:
        yield Outdated("the search now goes on past a hang or a crash", "statistic")
    pairs = filter(None, (finding["worst"], finding["unanswered"]))
    coordinates = (pair[key] for pair in pairs for key in ("lat1", "lon1", "lat2", "lon2"))
    if is_program and any(0 < abs(x) < 1e-4 for x in coordinates):
        yield Outdated("a program now gets plain decimals, where it was given an exponent")
    for side in finding["quantities"]:
        yield from _outdated_direction(side)


def _outdated_direction(side: Json) -> Iterator[Outdated]:
    quantity = side["quantity"]
    if quantity == "back-azimuth" and side["percentiles"].get("p50", 0) > 177:
        reason = "the forward azimuth at point 2 is a convention, and no fault"
        yield Outdated(reason, quantity=quantity)
    too_fine = side["unit"] == "deg" and side["worst"] and abs(side["worst"]["error"]) < FINEST_DEG
    if too_fine and side["verdict"] == "refuted":
        reason = "an error that the reference cannot resolve is no longer held against the code"
        yield Outdated(reason, "verdict", quantity)
