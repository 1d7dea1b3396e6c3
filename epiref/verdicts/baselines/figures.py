"""The figures of a report that no search has a say in: verdicts, and statistics of fixed pairs."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from epiref.verdicts.baselines.drift import SHARE, Change, Drift, Json, Part, in_unit_of

_SYMMETRIES = ("zero-at-same-point", "symmetric", "longitude-shift", "hemisphere-mirror")
_PERCENTILE_SHARE = 0.01  # one pair that moves to the histogram's next step shifts it a little


class StoredFigure(NamedTuple):
    name: str
    part: Part
    quantity: str | None
    value: Any
    room: float | None = None  # how far it may move, beside the tolerance; None for not at all


def differences(
    label: str, old: Iterable[StoredFigure], new: Iterable[StoredFigure], tolerance_km: float
) -> Iterator[Change]:
    """A figure that only the new run has is a new check, and no drift."""
    now = {figure.name: figure.value for figure in new}
    for name, part, quantity, was, room in old:
        if name not in now:
            if part != "statistic":
                yield Change(part, quantity, Drift(label, name, was, None))
        elif room is None or was is None or now[name] is None:
            if was != now[name]:
                yield Change(part, quantity, Drift(label, name, was, now[name]))
        else:
            allowed = room + in_unit_of(quantity or "distance", tolerance_km)
            if not abs(now[name] - was) <= allowed:
                yield Change(part, quantity, Drift(label, name, was, now[name], allowed))


def of_report(report: Json) -> Iterator[StoredFigure]:
    for key in ("events", "stations"):
        yield StoredFigure(key, "statistic", None, report.get(key))
    for case in report["cases"]:
        yield StoredFigure(f"case {case['id']}: passed", "case", None, case["passed"])
        yield _number(f"case {case['id']}: got", None, case["got"])._replace(part="case")


def of_finding(finding: Json) -> Iterator[StoredFigure]:
    yield from _verdicts(finding)
    yield from _statistics(finding)
    for each in finding["properties"]:
        part: Part = "symmetry" if each["name"] in _SYMMETRIES else "verdict"
        yield StoredFigure(f"property {each['name']}: holds", part, None, each["holds"])
    for side in finding["quantities"]:
        yield from _of_side(side)


def _number(
    name: str, quantity: str | None, value: float | None, share: float = SHARE
) -> StoredFigure:
    return StoredFigure(name, "statistic", quantity, value, share * abs(value or 0))


def _verdicts(finding: Json) -> Iterator[StoredFigure]:
    quantity = finding.get("quantity", "distance")
    values = {key: finding[key] for key in ("verdict", "bound_km", "domain", "ellipsoid")}
    values["bound_relative"] = finding.get("bound_relative")
    values["has pairs with no answer"] = finding["no_answer"] > 0
    values["cut short"] = finding["untested"] > 0
    if "conventions" in finding:
        values["conventions"] = "; ".join(finding["conventions"])
    if finding.get("proof"):
        values["proved"] = finding["proof"]["proved"]
    return (StoredFigure(name, "verdict", quantity, value) for name, value in values.items())


def _statistics(finding: Json) -> Iterator[StoredFigure]:
    quantity, rms_km = finding.get("quantity", "distance"), finding["rms_km"]
    for key in ("fair_pairs", "outside_domain"):
        yield StoredFigure(key, "statistic", quantity, finding[key])
    yield _number("rms_km", quantity, rms_km)
    yield StoredFigure("bias_km", "statistic", quantity, finding["bias_km"], SHARE * (rms_km or 0))
    room = SHARE + 2 / max(finding["fair_pairs"], 1)  # two samples may lie on the bound
    yield StoredFigure("share_over_bound", "statistic", None, finding["share_over_bound"], room)
    for key, km in finding["percentiles_km"].items():
        yield _number(f"{key}_km", quantity, km, _PERCENTILE_SHARE)
    for table in ("by_distance", "by_latitude", "by_azimuth"):
        for band in finding["where"][table]:
            yield _number(f"{table} {band['low']:g}: {_rms_of(band)}", quantity, band["rms_km"])
    for row in finding["by_station"]:
        name = f"station {row['station']} {row['lat']:g} {row['lon']:g}: max_km"
        yield _number(name, quantity, row["max_km"])


def _rms_of(band: Json) -> str:
    """The two kinds are figures of their own, since they are over other pairs."""
    return "RMS of short lines" if band.get("short_pairs") else "RMS"


def _of_side(side: Json) -> Iterator[StoredFigure]:
    quantity = side["quantity"]
    verdicts = {"verdict": side["verdict"], "bound": side["bound"]}
    verdicts["has pairs with no answer"] = side["no_answer"] > 0
    for name, value in verdicts.items():
        yield StoredFigure(f"the {quantity}: {name}", "verdict", quantity, value)
    yield _number(f"{quantity} rms", quantity, side["rms"])
    for key, value in side["percentiles"].items():
        yield _number(f"{quantity} {key}", quantity, value, _PERCENTILE_SHARE)
    for band in side["by_distance"]:
        name = f"{quantity} by_distance {band['low_km']:g}: {_rms_of(band)}"
        yield _number(name, quantity, band["rms"])
