"""What earlier releases stored in another form, or stored wrongly."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from epiref.plugins.quantities import DIRECTIONS
from epiref.plugins.signature import NO_SUCH_ITEM
from epiref.processes.command_lines import slashes_in_command
from epiref.running.foreign import slashes_in_target
from epiref.running.subject import Speed
from epiref.search.effort import effort_for
from epiref.search.grading import FINEST_DEG
from epiref.search.sources import BUDGET_SAMPLES
from epiref.verdicts.baselines.drift import Change, Json, Part, findings_by_label

_NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?)"
_SAC = "sac now swaps the ends where the station is not north of the equator, as SAC does"


def migrate(stored: dict[str, Any]) -> None:
    """Bring a report that was just read to today's form, in place."""
    if "settled" not in stored["request"]:
        _use_slashes(stored)
    findings = [*stored["findings"], *stored["survey"]]
    _add_styles_of_call(findings)
    for finding in findings:
        _add_domain_as_data(finding)
        _add_conventions_as_data(finding)
    request = stored["request"]
    if "speeds" not in request and request["methods"] and not request["samples"]:
        request["speeds"] = _infer_speed_classes(stored["findings"])
    if "revision" in request:
        return
    request["revision"] = 1
    # Release 0.1.0 passed over an item that might be a back-azimuth, where an audit now asks.
    judged = {further["quantity"] for finding in findings for further in finding["quantities"]}
    if request["max_azimuth_error_deg"] and "back-azimuth" not in judged:
        request["calling"]["pick_back_azimuth"] = NO_SUCH_ITEM
    for finding in findings:
        finding["properties"] = list(filter(_has_todays_meaning, finding["properties"]))


def _use_slashes(stored: dict[str, Any]) -> None:
    """Put `/` in the paths that releases up to 0.3.0 stored as they were typed on Windows."""
    request = stored["request"]
    paths = [*request["cases"], *request["calling"].get("link", ())]
    if request["network"]:
        paths += [request["network"]["events"], request["network"]["stations"]]
    renamed = {path: path.replace("\\", "/") for path in paths}
    renamed |= {target: slashes_in_target(target) for target in request["methods"]}
    if request["program"]:
        renamed[request["program"]] = slashes_in_command(request["program"])
    # A method's name is also in its findings, its replay lines and the keys of `speeds`.
    for old in sorted(renamed, key=len, reverse=True):
        if renamed[old] != old:
            old_text, new_text = (json.dumps(text)[1:-1] for text in (old, renamed[old]))
            stored |= json.loads(json.dumps(stored).replace(old_text, new_text))


def _infer_speed_classes(findings: list[Json]) -> dict[str, str]:
    """Infer each method's speed class, which 0.2.0 did not store, from its default samples."""
    by_samples = {effort_for(speed, None).samples: speed for speed in get_args(Speed)}
    return {
        finding["method"]: by_samples[finding["fair_pairs"]]
        for finding in findings
        if finding["fair_pairs"] in by_samples and not finding["exhaustive"]
    }


def _add_styles_of_call(value: object) -> None:
    """Give each stored pair its `call`, which up to 0.2.0 was only in its replay line."""
    if isinstance(value, dict) and "replay" in value and "call" not in value:
        named = re.search(r"--call (\w+)", value["replay"] or "")
        value["call"] = named[1] if named else None
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _add_styles_of_call(item)


def _add_domain_as_data(finding: dict[str, Any]) -> None:
    """Read the words in which releases up to 0.3.0 stored a domain, such as "up to 1,000 km"."""
    if "domain_limits" in finding and "domain_kind" in finding:
        return
    words = finding["domain"]

    def numbers_in(template: str) -> list[float] | None:
        match = re.search(template.replace("#", _NUMBER), words)
        return [float(text.replace(",", "")) for text in match.groups()] if match else None

    (count,) = numbers_in("# listed pairs") or [0]
    shortest_km, longest_km = 0.0, None
    if both := numbers_in("# to # km"):
        shortest_km, longest_km = both
    elif longest := numbers_in("up to # km"):
        (longest_km,) = longest
    elif shortest := numbers_in("from # km"):
        (shortest_km,) = shortest
    finding["domain_limits"] = {
        "min_distance_km": shortest_km,
        "max_distance_km": longest_km,
        "mean_lat_deg": numbers_in("mean latitude #° to #°"),
        "region": numbers_in("region #/#/#/#"),
        "listed_pairs": int(count),
    }
    if words.startswith("the network"):
        finding["domain_kind"] = "network"
    else:
        finding["domain_kind"] = "globe" if words == "the globe" else "limited"


def _add_conventions_as_data(finding: dict[str, Any]) -> None:
    """Read the words in which 0.2.0 and 0.3.0 stored conventions. Release 0.1.0 stored none."""
    if "signed_directions" in finding or "conventions" not in finding:
        return
    words = finding["conventions"]
    directions = (direction.name for direction in DIRECTIONS)
    finding["signed_directions"] = [name for name in directions if f"{name} in ±180°" in words]
    finding["gives_final_azimuth"] = "forward azimuth at point 2" in words


def _has_todays_meaning(stored_property: Json) -> bool:
    """Whether a property that release 0.1.0 stored can be compared with today's.

    That release took ±180° for a fault, and tried scalars on code that takes only arrays.
    """
    if stored_property["name"] == "azimuth-range":
        return bool(stored_property["holds"])
    return bool(stored_property["name"] != "scalar-equals-array")


class Outdated(NamedTuple):
    """A change in epiref that has moved stored figures: of one part, of one quantity, or all."""

    reason: str
    part: Part | None = None
    quantity: str | None = None

    def covers(self, change: Change) -> bool:
        return self.part in (None, change.part) and self.quantity in (None, change.quantity)


def find_outdated(stored: Json, now: Json, label: str | None) -> Iterator[Outdated]:
    """Yield the changes in epiref that affect one finding; or, with no label, the whole report."""
    request = stored["request"]
    finding = findings_by_label(stored)[label] if label else None
    if finding and label and _was_given_up(finding, findings_by_label(now)[label]):
        yield Outdated("the panel now goes on outside the region where the code stops", "statistic")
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


def _was_given_up(old: Json, new: Json) -> bool:
    """Whether a release up to 0.3.0 left out fair samples, after hangs, that are now tried."""
    is_up_to_0_3_0 = "depends_on_earlier_calls" not in old
    both_cut_short = old["untested"] and new["untested"]
    return bool(is_up_to_0_3_0 and both_cut_short and new["fair_pairs"] > old["fair_pairs"])


def _outdated_in_first_release(finding: Json, is_program: bool) -> Iterator[Outdated]:
    if finding["method"] == "sac":
        yield Outdated(_SAC)
    if finding["untested"]:
        yield Outdated("the search now goes on past a hang or a crash", "statistic")
    pairs = filter(None, (finding["worst"], finding["unanswered"]))
    coordinates = (pair[key] for pair in pairs for key in ("lat1", "lon1", "lat2", "lon2"))
    if is_program and any(0 < abs(x) < 1e-4 for x in coordinates):
        yield Outdated("a program now gets plain decimals, where it was given an exponent")
    for further in finding["quantities"]:
        yield from _outdated_direction(further)


def _outdated_direction(further: Json) -> Iterator[Outdated]:
    quantity = further["quantity"]
    if quantity == "back-azimuth" and further["percentiles"].get("p50", 0) > 177:
        reason = "the forward azimuth at point 2 is a convention, and no fault"
        yield Outdated(reason, quantity=quantity)
    too_fine = (
        further["unit"] == "deg"
        and further["worst"]
        and abs(further["worst"]["error"]) < FINEST_DEG
    )
    if too_fine and further["verdict"] == "refuted":
        reason = "an error that the reference cannot resolve is no longer held against the code"
        yield Outdated(reason, "verdict", quantity)
