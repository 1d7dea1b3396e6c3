"""Every figure of a saved report, set against the same figure of a new one."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.evidence.one_pair import at_pair
from epiref.plugins.method import Method
from epiref.search.grading import FINEST_DEG
from epiref.search.stages import WHOLE
from epiref.verdicts.baselines.judge import FIXED, LIGHT, SEARCHED, TOLERANCE_KM, Drift, Json, Judge
from epiref.verdicts.plan import all_built_in
from epiref.verdicts.report_data import Report

_REPLAYED = {
    "distance": "error_km",
    "azimuth": "azimuth_error_deg",
    "back-azimuth": "back_azimuth_error_deg",
    "hypocentral": "hypocentral_error_km",
}


def label_of(finding: Json) -> str:
    return f"{finding['method']} ({finding['claim']})" if finding["claim"] else finding["method"]


def drifts(stored: Json, report: Report, tolerance_km: float = TOLERANCE_KM) -> tuple[Drift, ...]:
    """Every verdict that differs, and every figure that moved, either way, beyond tolerance."""
    now, request = asdict(report), report.request
    methods = {m.name: m for m in request.named_methods() or all_built_in()}
    found: list[Drift] = []
    # Only the same search, to the last bit, comes upon the same pairs in every corner.
    retraced = stored["request"].get("revision") == request.revision
    retraced &= _footprint(stored) == _footprint(now)
    light = SEARCHED if retraced else LIGHT
    for part in ("findings", "survey"):
        old, new = ({label_of(f): f for f in side[part]} for side in (stored, now))
        for name in dict.fromkeys([*old, *new]):
            if name not in old or name not in new:
                found.append(Drift(name, "present", name in old, name in new))
                continue
            method = methods[old[name]["method"]]
            method = method.judging(request.calling.judged) if method.built_in else method
            judge, replays = Judge(name, tolerance_km, light), _Replays(method, request.ellipsoid)
            searched = light if part == "survey" else SEARCHED
            found += _finding(judge, old[name], new[name], replays, searched)
    return (*found, *_tables(Judge("the report", tolerance_km, light), stored, now))


def _footprint(report: Json) -> list[Any]:
    findings = (*report["findings"], *report["survey"])
    figures = ((f["bias_km"], f["rms_km"], (f["worst"] or {}).get("error_km")) for f in findings)
    return [report["provenance"]["versions"], *figures]


@dataclass(frozen=True)
class _Replays:
    method: Method
    ellipsoid: str | None

    def error(self, quantity: str, pair: Json) -> float | None:
        method, depth_km = self.method, pair.get("depth_km")
        for style in ("scalars", "arrays"):
            if f"--call {style}" in (pair.get("replay") or ""):
                method = replace(method, calling=replace(method.calling, call=style))
        result = at_pair(
            method,
            (pair["lat1"], pair["lon1"], pair["lat2"], pair["lon2"]),
            parse_ellipsoid(self.ellipsoid) if self.ellipsoid else None,
            depth_km or 0.0 if method.calling.judged == "hypocentral" else depth_km,
            False,
            pair.get("height_km"),
        )
        error: float | None = getattr(result, _REPLAYED[quantity])
        return error


def _tables(judge: Judge, old: Json, new: Json) -> Iterator[Drift]:
    for key in ("events", "stations"):
        yield from judge.same(key, old.get(key), new.get(key))
    yield from judge.rows("case", old["cases"], new["cases"], "id", passed=None, got=FIXED)
    rows = old["comparison"], new["comparison"]
    yield from judge.rows("comparison", *rows, "method", "range", rms_km=FIXED, max_km=judge.light)
    columns = {key: judge.light for row in old["rounding"] for key in row if key.endswith("le_km")}
    yield from judge.rows("rounding", old["rounding"], new["rounding"], "distance_km", **columns)
    if (was := old["datum"]) and (now := new["datum"]):
        yield from judge.figure("datum max_km", was["max_km"], now["max_km"], SEARCHED)
        budgets = was["budget"], now["budget"]
        yield from judge.rows("datum", *budgets, "cause", rms_km=FIXED, max_km=judge.light)


def _finding(
    judge: Judge, old: Json, new: Json, replays: _Replays, searched: float
) -> Iterator[Drift]:
    for key in ("verdict", "bound_km", "domain", "ellipsoid", "fair_pairs", "outside_domain"):
        yield from judge.same(key, old[key], new[key])
    yield from judge.same("bound_relative", old.get("bound_relative"), new["bound_relative"])
    if "conventions" in old:
        yield from judge.same("conventions", *("; ".join(f["conventions"]) for f in (old, new)))
    if (proof := old.get("proof")) and (again := new["proof"] or {"proved": False}):
        yield from judge.same("proved", proof["proved"], again["proved"])
        for key in ("upper_km", "holds_to_km", "argued_km"):
            # Without tightening, a proof stops anywhere under its bound.
            share = SEARCHED if old["claim"] or not old["bound_km"] else LIGHT
            yield from judge.figure(f"proof {key}", proof[key], again.get(key), share)
    if old.get("quantity", "distance") == "distance":
        yield from _worst(judge, "", "error_km", old, new, replays, searched)
    if (was := old.get("worst_relative")) and (now := new["worst_relative"]):
        shares = abs(was["relative_error"]), abs(now["relative_error"])
        share = searched if old["bound_relative"] else judge.lucky
        yield from judge.figure("largest |relative_error|", *shares, share, replay=now["replay"])
    yield from judge.reach("holds_to_km", old["holds_to_km"], new["holds_to_km"], searched)
    yield from judge.figure(
        "holds_to_lat_deg", old["holds_to_lat_deg"], new["holds_to_lat_deg"], judge.light
    )
    yield from judge.figure("bias_km", old["bias_km"], new["bias_km"], FIXED, scale=old["rms_km"])
    over, few = (old["share_over_bound"], new["share_over_bound"]), 2 / max(old["fair_pairs"], 1)
    yield from judge.figure("share_over_bound", *over, 1.0, scale=few + FIXED)
    yield from _spread(judge, "", old, new, "_km")
    yield from judge.rows("property", old["properties"], new["properties"], "name", holds=None)
    # Rounding is noise, and the method as a whole has been compared above.
    causes = [cause for cause in old["budget"] if cause["cause"] not in ("rounding", WHOLE)]
    yield from judge.rows(
        "budget", causes, new["budget"], "cause", rms_km=FIXED, max_km=judge.light
    )
    costs = [[side["ellipsoid_cost"]] if side["ellipsoid_cost"] else [] for side in (old, new)]
    yield from judge.rows(
        "ellipsoid", costs[0], costs[1], "cause", rms_km=FIXED, max_km=judge.light
    )
    stations = old["by_station"], new["by_station"]
    yield from judge.rows("station", *stations, "station", "lat", "lon", max_km=FIXED)
    yield from _where(judge, old["where"], new["where"])
    sides = {side["quantity"]: side for side in new["quantities"]}
    yield from judge.rows(
        "the", old["quantities"], new["quantities"], "quantity", verdict=None, bound=None
    )
    for side in old["quantities"]:
        if other := sides.get(side["quantity"]):
            label, scale = (
                f"{side['quantity']} ",
                FINEST_DEG / TOLERANCE_KM if side["unit"] == "deg" else 1,
            )
            own = replace(judge, floor=judge.floor * scale)
            yield from _worst(
                own, label, "error", side, other, replays, max(searched, judge.light / 4)
            )
            yield from _spread(own, label, side, other, "")
            bands = side["by_distance"], other["by_distance"]
            yield from own.rows(f"{label}by_distance", *bands, "low_km", max=judge.lucky, rms=0.01)


def _worst(
    judge: Judge, label: str, key: str, old: Json, new: Json, replays: _Replays, searched: float
) -> Iterator[Drift]:
    was, now, replayed = old["worst"], new["worst"], None
    if was:
        replayed = replays.error(label.strip() or "distance", was)
        pair = was[key], replayed
        if old.get("unit") == "deg" and replayed is not None:  # +180° and −180° are one
            pair = abs(was[key]), abs(replayed)
        what = f"{label}{key} at the baseline's worst pair"
        yield from judge.figure(what, *pair, FIXED, replay=was.get("replay"))
    # The old worst pair is one more candidate, so a search that merely misses it is no drift.
    sizes = abs(was[key]) if was else None, max(abs(now[key]), abs(replayed or 0)) if now else None
    yield from judge.figure(
        f"largest {label}|{key}|", *sizes, searched, replay=(now or {}).get("replay")
    )


def _spread(judge: Judge, label: str, old: Json, new: Json, unit: str) -> Iterator[Drift]:
    yield from judge.figure(f"{label}rms{unit}", old[f"rms{unit}"], new[f"rms{unit}"], FIXED)
    for key, value in old[f"percentiles{unit}"].items():
        # One pair moving from step to step of the histogram shifts a far percentile a little.
        yield from judge.figure(
            f"{label}{key}{unit}", value, new[f"percentiles{unit}"].get(key), 0.01
        )
    yield from judge.count(f"{label}no_answer", old["no_answer"], new["no_answer"])
    if "untested" in old:
        yield from judge.same(f"{label}cut short", bool(old["untested"]), bool(new["untested"]))
    was, now = (
        {x["geometry"]: x["no_answer"] for x in f["no_answer_by_geometry"]} for f in (old, new)
    )
    for geometry in was:
        yield from judge.count(
            f"{label}no_answer at {geometry}", was[geometry], now.get(geometry, 0)
        )
    if "faults" in old and judge.light == SEARCHED:
        places = (
            sorted(f"{x['kind']} {x['place'] or 'elsewhere'}" for x in f["faults"])
            for f in (old, new)
        )
        yield from judge.same(f"{label}faults", *map("; ".join, places))


def _where(judge: Judge, old: Json, new: Json) -> Iterator[Drift]:
    for key in ("by_distance", "by_latitude", "by_azimuth"):
        largest = judge.light if key == "by_distance" else judge.lucky
        shares = {"max_km": largest, "max_relative": judge.lucky, "rms_km": 0.01}
        yield from judge.rows(key, old[key], new[key], "low", **shares)
    was, now = ({r["error_km"]: r for r in side["ranges"]} for side in (old, new))
    for level in was:
        label = f"range within {level:g} km"
        yield from judge.same(f"{label}: present", True, level in now)
        for key in sorted(was[level].keys() & now.get(level, {}).keys() - {"error_km"}):
            yield from judge.reach(f"{label}: {key}", was[level][key], now[level][key], judge.light)
    for key in ("max_km", "rms_km"):
        yield from judge.series(f"curve {key}", old["curve"][key], new["curve"][key])
    cells = ([km for row in side["grid"]["max_km"] for km in row] for side in (old, new))
    yield from judge.series("grid", *cells)
