"""Every figure of a saved report, set against the same figure of a new one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.evidence.one_pair import at_pair
from epiref.plugins.method import Method
from epiref.search.grading import FINEST_DEG
from epiref.search.stages import WHOLE
from epiref.verdicts.audit import Report
from epiref.verdicts.plan import all_built_in

Json: TypeAlias = Mapping[str, Any]

TOLERANCE_KM = 1e-6
_FIXED = 1e-4  # of a figure that the same pairs decide: rounding alone can move it
_SEARCHED = 0.05  # of an extreme, since one different bit sends the optimiser down another path
_LIGHT = 1.0  # of one that the search does not settle on, once it has taken another path
_LUCKY = 9.0  # of one that it does not even climb to
_COUNTED = 0.5  # of the pairs with no answer, which often hang on the last bit
_REPLAYED = {
    "distance": "error_km",
    "azimuth": "azimuth_error_deg",
    "back-azimuth": "back_azimuth_error_deg",
    "hypocentral": "hypocentral_error_km",
}


@dataclass(frozen=True)
class Drift:
    finding: str
    figure: str
    baseline: object
    now: object
    tolerance: float | None = None
    replay: str | None = None
    reason: str | None = None  # given where the difference is a correction of ours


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
    light = _SEARCHED if retraced else _LIGHT
    for part in ("findings", "survey"):
        old, new = ({label_of(f): f for f in side[part]} for side in (stored, now))
        for name in dict.fromkeys([*old, *new]):
            if name not in old or name not in new:
                found.append(Drift(name, "present", name in old, name in new))
                continue
            method = methods[old[name]["method"]]
            method = method.judging(request.calling.judged) if method.built_in else method
            judge, replays = _Judge(name, tolerance_km, light), _Replays(method, request.ellipsoid)
            searched = light if part == "survey" else _SEARCHED
            found += _finding(judge, old[name], new[name], replays, searched)
    return (*found, *_tables(_Judge("the report", tolerance_km, light), stored, now))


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


@dataclass(frozen=True)
class _Judge:
    name: str
    floor: float  # what any figure may move by
    light: float  # the share that a lightly searched extreme may move by besides

    @property
    def lucky(self) -> float:
        return _SEARCHED if self.light == _SEARCHED else _LUCKY

    def same(self, label: str, old: object, new: object) -> Iterator[Drift]:
        if old != new:
            yield Drift(self.name, label, old, new)

    def figure(
        self,
        label: str,
        old: float | None,
        new: float | None,
        share: float,
        *,
        scale: float | None = None,
        replay: str | None = None,
    ) -> Iterator[Drift]:
        if old is None or new is None:
            if old != new:
                yield Drift(self.name, label, old, new, None, replay)
            return
        tolerance = self.floor + share * (min(abs(old), abs(new)) if scale is None else scale)
        if not abs(new - old) <= tolerance:
            yield Drift(self.name, label, old, new, tolerance, replay)

    def reach(
        self, label: str, old: float | None, new: float | None, share: float
    ) -> Iterator[Drift]:
        """Under a kilometre, rounding or a fault at a point decides where a bound breaks."""
        was, now = (None if km is None else max(km, 1.0) for km in (old, new))
        if list(self.figure("", was, now, share)):
            yield Drift(self.name, label, old, new)

    def count(self, label: str, old: int, new: int) -> Iterator[Drift]:
        if bool(old) != bool(new) or abs(new - old) > _COUNTED * max(old, new) + 3 * old**0.5:
            yield Drift(self.name, label, old, new)

    def rows(
        self,
        what: str,
        old: Sequence[Json],
        new: Sequence[Json],
        *keys: str,
        **shares: float | None,
    ) -> Iterator[Drift]:
        """Rows matched by their keys. A column whose share is None must not change at all.

        A row that only the new run has is a new check, and no drift.
        """
        matched = {tuple(row[key] for key in keys): row for row in new}
        for row in old:
            key = tuple(row[key] for key in keys)
            label = " ".join([what, *(f"{x:g}" if isinstance(x, float) else str(x) for x in key)])
            if key not in matched:
                yield Drift(self.name, f"{label}: present", True, False)
                continue
            for column, share in shares.items():
                was, now = row[column], matched[key][column]
                if share is None:
                    yield from self.same(f"{label}: {column}", was, now)
                # A band that had too few fair pairs now takes its RMS from the short lines.
                elif (
                    "rms" not in column
                    or "short_pairs" in row
                    or not matched[key].get("short_pairs")
                ):
                    yield from self.figure(f"{label}: {column}", was, now, share)

    def series(self, label: str, old: Sequence[Any], new: Sequence[Any]) -> Iterator[Drift]:
        """The points of a figure, which can be matched only where the search was retraced."""
        if self.light == _SEARCHED:
            yield from self.same(f"{label}: points", len(old), len(new))
            for i, (was, now) in enumerate(zip(old, new, strict=False)):
                yield from self.figure(f"{label}, point {i}", was, now, _SEARCHED)


def _tables(judge: _Judge, old: Json, new: Json) -> Iterator[Drift]:
    for key in ("events", "stations"):
        yield from judge.same(key, old.get(key), new.get(key))
    yield from judge.rows("case", old["cases"], new["cases"], "id", passed=None, got=_FIXED)
    rows = old["comparison"], new["comparison"]
    yield from judge.rows("comparison", *rows, "method", "range", rms_km=_FIXED, max_km=judge.light)
    columns = {key: judge.light for row in old["rounding"] for key in row if key.endswith("le_km")}
    yield from judge.rows("rounding", old["rounding"], new["rounding"], "distance_km", **columns)
    if (was := old["datum"]) and (now := new["datum"]):
        yield from judge.figure("datum max_km", was["max_km"], now["max_km"], _SEARCHED)
        budgets = was["budget"], now["budget"]
        yield from judge.rows("datum", *budgets, "cause", rms_km=_FIXED, max_km=judge.light)


def _finding(
    judge: _Judge, old: Json, new: Json, replays: _Replays, searched: float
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
            share = _SEARCHED if old["claim"] or not old["bound_km"] else _LIGHT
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
    yield from judge.figure("bias_km", old["bias_km"], new["bias_km"], _FIXED, scale=old["rms_km"])
    over, few = (old["share_over_bound"], new["share_over_bound"]), 2 / max(old["fair_pairs"], 1)
    yield from judge.figure("share_over_bound", *over, 1.0, scale=few + _FIXED)
    yield from _spread(judge, "", old, new, "_km")
    yield from judge.rows("property", old["properties"], new["properties"], "name", holds=None)
    # Rounding is noise, and the method as a whole has been compared above.
    causes = [cause for cause in old["budget"] if cause["cause"] not in ("rounding", WHOLE)]
    yield from judge.rows(
        "budget", causes, new["budget"], "cause", rms_km=_FIXED, max_km=judge.light
    )
    costs = [[side["ellipsoid_cost"]] if side["ellipsoid_cost"] else [] for side in (old, new)]
    yield from judge.rows(
        "ellipsoid", costs[0], costs[1], "cause", rms_km=_FIXED, max_km=judge.light
    )
    stations = old["by_station"], new["by_station"]
    yield from judge.rows("station", *stations, "station", "lat", "lon", max_km=_FIXED)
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
    judge: _Judge, label: str, key: str, old: Json, new: Json, replays: _Replays, searched: float
) -> Iterator[Drift]:
    was, now, replayed = old["worst"], new["worst"], None
    if was:
        replayed = replays.error(label.strip() or "distance", was)
        pair = was[key], replayed
        if old.get("unit") == "deg" and replayed is not None:  # +180° and −180° are one
            pair = abs(was[key]), abs(replayed)
        what = f"{label}{key} at the baseline's worst pair"
        yield from judge.figure(what, *pair, _FIXED, replay=was.get("replay"))
    # The old worst pair is one more candidate, so a search that merely misses it is no drift.
    sizes = abs(was[key]) if was else None, max(abs(now[key]), abs(replayed or 0)) if now else None
    yield from judge.figure(
        f"largest {label}|{key}|", *sizes, searched, replay=(now or {}).get("replay")
    )


def _spread(judge: _Judge, label: str, old: Json, new: Json, unit: str) -> Iterator[Drift]:
    yield from judge.figure(f"{label}rms{unit}", old[f"rms{unit}"], new[f"rms{unit}"], _FIXED)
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
    if "faults" in old and judge.light == _SEARCHED:
        places = (
            sorted(f"{x['kind']} {x['place'] or 'elsewhere'}" for x in f["faults"])
            for f in (old, new)
        )
        yield from judge.same(f"{label}faults", *map("; ".join, places))


def _where(judge: _Judge, old: Json, new: Json) -> Iterator[Drift]:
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
