"""A saved report against a new run of the same request."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.errors import EpirefError, summarise
from epiref.evidence.one_pair import at_pair
from epiref.verdicts.audit import SCHEMA, Report
from epiref.verdicts.plan import all_built_in
from epiref.verdicts.request import Request

Json: TypeAlias = Mapping[str, Any]

TOLERANCE_KM = 1e-6
_FIXED = 1e-4  # of a figure that the same pairs decide: rounding alone can move it
# Of an extreme, since one different bit sends the optimiser down another path. The survey's
# search is too light to settle on a narrow peak.
_SEARCHED = {"findings": 0.05, "survey": 1.0}
_COUNTED = 0.5  # of the pairs with no answer, which often hang on the last bit


@dataclass(frozen=True)
class Drift:
    finding: str
    figure: str
    baseline: object
    now: object
    tolerance: float | None = None
    replay: str | None = None


def schema_text() -> str:
    return files("epiref").joinpath("report.schema.json").read_text(encoding="utf-8")


def read_baseline(path: Path) -> tuple[Json, Request]:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        stored = json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise EpirefError(f"{path} is not a JSON report: {summarise(error)}") from None
    if isinstance(stored, dict) and stored.get("schema", SCHEMA) != SCHEMA:
        raise EpirefError(f"{path} has schema {stored['schema']!r}; this release reads {SCHEMA}")
    if fault := best_match(Draft202012Validator(json.loads(schema_text())).iter_errors(stored)):
        raise EpirefError(
            f"{path} is not an epiref report: {fault.json_path}: {fault.message[-160:]}"
        )
    return stored, Request.from_json(stored["request"])


def drifts(stored: Json, report: Report, tolerance_km: float = TOLERANCE_KM) -> tuple[Drift, ...]:
    """Every verdict that differs, and every figure that moved, either way, beyond tolerance."""
    now = asdict(report)
    methods = {m.name: m for m in report.request.named_methods() or all_built_in()}
    found: list[Drift] = []
    for part in ("findings", "survey"):
        old, new = (_by_name(side.get(part, ())) for side in (stored, now))
        for name in dict.fromkeys([*old, *new]):
            if name not in old or name not in new:
                found.append(Drift(name, "present", name in old, name in new))
                continue
            judge = _Judge(name, tolerance_km)
            replayed = None
            if worst := old[name]["worst"]:
                pair = worst["lat1"], worst["lon1"], worst["lat2"], worst["lon2"]
                asked = report.request.ellipsoid
                ellipsoid = parse_ellipsoid(asked) if asked else None
                replayed = at_pair(
                    methods[old[name]["method"]], pair, ellipsoid, None, False
                ).error_km
                label = "error_km at the baseline's worst pair"
                found += judge.figure(
                    label, worst["error_km"], replayed, _FIXED, replay=worst["replay"]
                )
            found += judge.finding(old[name], new[name], replayed, _SEARCHED[part])
    judge = _Judge("the report", tolerance_km)
    for key in ("events", "stations"):
        found += judge.same(key, stored.get(key), now.get(key))
    found += judge.listed(stored["cases"], now["cases"], ("id",), "case", same=("passed",))
    rows = stored.get("comparison", ()), now["comparison"]
    found += judge.listed(*rows, ("method", "range"), "comparison", fixed=("rms_km",))
    was, new_datum = ((side.get("datum") or {}).get("budget", ()) for side in (stored, now))
    found += judge.listed(was, new_datum, ("cause",), "datum", fixed=("rms_km",))
    return tuple(found)


def _by_name(findings: Any) -> dict[str, Json]:
    return {f"{f['method']} ({f['claim']})" if f["claim"] else f["method"]: f for f in findings}


def _size(worst: Json | None, key: str) -> float | None:
    return abs(worst[key]) if worst else None


@dataclass(frozen=True)
class _Judge:
    name: str
    floor: float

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

    def listed(
        self,
        old_rows: Any,
        new_rows: Any,
        keys: tuple[str, ...],
        what: str,
        *,
        same: tuple[str, ...] = (),
        fixed: tuple[str, ...] = (),
    ) -> Iterator[Drift]:
        """Rows matched by their keys. A row that only the new run has is a new check, not drift."""
        new = {tuple(row[key] for key in keys): row for row in new_rows}
        for row in old_rows:
            key = tuple(row[key] for key in keys)
            label = " ".join([what, *map(str, key)])
            if key not in new:
                yield Drift(self.name, f"{label}: present", True, False)
                continue
            for column in same:
                yield from self.same(f"{label}: {column}", row[column], new[key][column])
            for column in fixed:
                yield from self.figure(f"{label}: {column}", row[column], new[key][column], _FIXED)

    def finding(
        self, old: Json, new: Json, replayed: float | None, searched: float
    ) -> Iterator[Drift]:
        for key in ("verdict", "bound_km", "domain", "ellipsoid", "fair_pairs", "outside_domain"):
            yield from self.same(key, old[key], new[key])
        # The old worst pair is one more candidate, so a search that merely misses it is no drift.
        largest = (
            max(_size(new["worst"], "error_km") or 0, abs(replayed or 0)) if new["worst"] else None
        )
        replay = (new["worst"] or {}).get("replay")
        yield from self.figure(
            "largest |error_km|", _size(old["worst"], "error_km"), largest, searched, replay=replay
        )
        # Under a kilometre, rounding or a fault at a point decides where a bound breaks.
        reaches = old["holds_to_km"], new["holds_to_km"]
        was, now = (None if reach is None else max(reach, 1.0) for reach in reaches)
        if list(self.figure("", was, now, searched)):
            yield Drift(self.name, "holds_to_km", *reaches)
        yield from self.figure(
            "bias_km", old["bias_km"], new["bias_km"], _FIXED, scale=old["rms_km"]
        )
        few = 2 / max(old["fair_pairs"], 1)
        shares = old["share_over_bound"], new["share_over_bound"]
        yield from self.figure("share_over_bound", *shares, 1.0, scale=few + _FIXED)
        yield from self._spread("", old, new, "_km")
        yield from self.listed(
            old["properties"], new["properties"], ("name",), "property", same=("holds",)
        )
        causes = [cause for cause in old["budget"] if cause["cause"] != "rounding"]
        yield from self.listed(causes, new["budget"], ("cause",), "budget", fixed=("rms_km",))
        sides = {side["quantity"]: side for side in new["quantities"]}
        yield from self.listed(
            old["quantities"], sides.values(), ("quantity",), "the", same=("verdict",)
        )
        for side in old["quantities"]:
            if other := sides.get(side["quantity"]):
                yield from self._spread(f"{side['quantity']} ", side, other, "")

    def _spread(self, label: str, old: Json, new: Json, unit: str) -> Iterator[Drift]:
        yield from self.figure(f"{label}rms{unit}", old[f"rms{unit}"], new[f"rms{unit}"], _FIXED)
        for key, value in old[f"percentiles{unit}"].items():
            # One pair moving from step to step of the histogram shifts a far percentile a little.
            yield from self.figure(
                f"{label}{key}{unit}", value, new[f"percentiles{unit}"].get(key), 0.01
            )
        was, now = old["no_answer"], new["no_answer"]
        if bool(was) != bool(now) or abs(now - was) > _COUNTED * max(was, now) + 3 * np.sqrt(was):
            yield Drift(self.name, f"{label}no_answer", was, now)
