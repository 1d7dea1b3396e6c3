"""The figures of a report that no search affects: verdicts, and statistics of fixed pairs."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from epiref.plugins.quantities import DISTANCE
from epiref.verdicts.baselines.drift import (
    RELATIVE_TOLERANCE,
    Change,
    Drift,
    Json,
    Kind,
    Part,
    Topic,
    tolerance_for,
)

# One pair that moves to the next step of the histogram shifts a percentile a little.
_PERCENTILE_TOLERANCE = 0.01
_TABLES_OF_BANDS: dict[str, Kind] = {
    "by_distance": "rms by distance",
    "by_latitude": "rms by latitude",
    "by_azimuth": "rms by azimuth",
}


class Figure(NamedTuple):
    """A value of a report that `check` compares."""

    name: str
    part: Part
    quantity: str | None
    topic: Topic
    value: Any
    slack: float | None = None  # how far it may move, beyond the tolerance; None for not at all
    words: str | None = None  # shown in place of the value, and never compared

    @property
    def shown(self) -> Any:
        return self.value if self.words is None else self.words


def compare_figures(
    label: str, old: Iterable[Figure], new: Iterable[Figure], tolerance_km: float
) -> Iterator[Change]:
    """Yield the stored figures that have moved. A figure that only the new run has is no drift."""
    new_by_name = {figure.name: figure for figure in new}
    for was in old:
        now = new_by_name.get(was.name)
        if now is None:
            if was.part != "statistic":
                drift = Drift(label, was.name, was.shown, None)
                yield Change(was.part, was.quantity, was.topic, drift)
            continue
        if was.slack is None or was.value is None or now.value is None:
            allowed, has_moved = None, was.value != now.value
        else:
            allowed = was.slack + tolerance_for(was.quantity or DISTANCE.name, tolerance_km)
            has_moved = not abs(now.value - was.value) <= allowed
        if has_moved:
            drift = Drift(label, was.name, was.shown, now.shown, allowed)
            yield Change(was.part, was.quantity, was.topic, drift)


def report_figures(report: Json) -> Iterator[Figure]:
    """Yield the figures that belong to no finding: the size of a network, and the cases."""
    for key in ("events", "stations"):
        yield Figure(key, "statistic", None, Topic("count", key), report.get(key))
    for case in report["cases"]:
        name = case["id"]
        passed = Topic("case passed", name)
        yield Figure(f"case {name}: passed", "case", None, passed, case["passed"])
        got = _statistic(f"case {name}: got", None, Topic("case value", name), case["got"])
        yield got._replace(part="case")


def finding_figures(finding: Json) -> Iterator[Figure]:
    yield from _verdict_figures(finding)
    yield from _statistic_figures(finding)
    for each in finding["properties"]:
        topic = Topic("property", each["name"])
        yield Figure(f"property {topic.name}: holds", "verdict", None, topic, each["holds"])
    for further in finding["quantities"]:
        yield from _further_quantity_figures(further)


def _verdict_figures(finding: Json) -> Iterator[Figure]:
    quantity = finding.get("quantity", DISTANCE.name)

    def figure(name: str, kind: Kind, value: object, words: str | None = None) -> Figure:
        return Figure(name, "verdict", quantity, Topic(kind, name), value, words=words)

    yield figure("verdict", "verdict", finding["verdict"])
    yield figure("bound_km", "setting", finding["bound_km"])
    yield figure("domain", "setting", _comparable_domain(finding), finding["domain"])
    yield figure("ellipsoid", "setting", finding["ellipsoid"])
    yield figure("bound_relative", "setting", finding.get("bound_relative"))
    yield figure("has pairs with no answer", "any missing", finding["no_answer"] > 0)
    yield figure("cut short", "cut short", finding["untested"] > 0)
    if "signed_directions" in finding:
        conventions = set(finding["signed_directions"]), finding.get("gives_final_azimuth")
        words = "; ".join(finding.get("conventions", ()))
        yield figure("conventions", "setting", conventions, words)
    if "depends_on_earlier_calls" in finding:
        yield figure("depends on earlier calls", "keeps state", finding["depends_on_earlier_calls"])
    if finding.get("proof"):
        yield figure("proved", "proved", finding["proof"]["proved"])


def _comparable_domain(finding: Json) -> tuple[object, ...]:
    """A finding's domain, to as many digits as releases up to 0.3.0 stored."""

    def rounded(values: Iterable[float] | None, digits: int) -> list[float]:
        return [float(f"{value:.{digits}g}") for value in values or ()]

    limits = finding["domain_limits"]
    return (
        finding["domain_kind"],
        limits["listed_pairs"],
        rounded([limits["min_distance_km"], limits["max_distance_km"] or 0], 9),
        rounded(limits["mean_lat_deg"], 6),
        rounded(limits["region"], 6),
    )


def _statistic_figures(finding: Json) -> Iterator[Figure]:
    quantity, rms_km = finding.get("quantity", DISTANCE.name), finding["rms_km"]
    for key in ("fair_pairs", "outside_domain"):
        yield Figure(key, "statistic", quantity, Topic("count", key), finding[key])
    yield _statistic("rms_km", quantity, Topic("rms"), rms_km)
    slack = RELATIVE_TOLERANCE * (rms_km or 0)
    yield Figure("bias_km", "statistic", quantity, Topic("bias"), finding["bias_km"], slack)
    slack = RELATIVE_TOLERANCE + 2 / max(finding["fair_pairs"], 1)  # two may lie on the bound
    share = finding["share_over_bound"]
    yield Figure("share_over_bound", "statistic", None, Topic("share over bound"), share, slack)
    for key, km in finding["percentiles_km"].items():
        yield _statistic(f"{key}_km", quantity, Topic("percentile", key), km)
    for table, kind in _TABLES_OF_BANDS.items():
        for band in finding["where"][table]:
            name = f"{table} {band['low']:g}: {_name_of_rms(band)}"
            topic = Topic(kind, band=(band["low"], band["high"]))
            yield _statistic(name, quantity, topic, band["rms_km"])
    for row in finding["by_station"]:
        name = f"station {row['station']} {row['lat']:g} {row['lon']:g}: max_km"
        yield _statistic(name, quantity, Topic("station", row["station"]), row["max_km"])


def _further_quantity_figures(further: Json) -> Iterator[Figure]:
    """Yield the figures of an item of a finding's `quantities`, such as its azimuth."""
    quantity = further["quantity"]
    for name, topic, value in (
        ("verdict", Topic("verdict"), further["verdict"]),
        ("bound", Topic("setting", "bound"), further["bound"]),
        ("has pairs with no answer", Topic("any missing"), further["no_answer"] > 0),
    ):
        yield Figure(f"the {quantity}: {name}", "verdict", quantity, topic, value)
    yield _statistic(f"{quantity} rms", quantity, Topic("rms"), further["rms"])
    for key, value in further["percentiles"].items():
        yield _statistic(f"{quantity} {key}", quantity, Topic("percentile", key), value)
    for band in further["by_distance"]:
        name = f"{quantity} by_distance {band['low_km']:g}: {_name_of_rms(band)}"
        topic = Topic("rms by distance", band=(band["low_km"], band["high_km"]))
        yield _statistic(name, quantity, topic, band["rms"])


def _statistic(name: str, quantity: str | None, topic: Topic, value: float | None) -> Figure:
    """A statistic that may move by a share of itself."""
    share = _PERCENTILE_TOLERANCE if topic.kind == "percentile" else RELATIVE_TOLERANCE
    return Figure(name, "statistic", quantity, topic, value, share * abs(value or 0))


def _name_of_rms(band: Json) -> str:
    """Name a band's RMS by the pairs that it is over, so that only like is compared with like."""
    return "RMS of short lines" if band.get("short_pairs") else "RMS"
