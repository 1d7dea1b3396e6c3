"""A calling option is declared once, and then holds in commands, in Python and in baselines."""

import inspect
import math
import sys
from pathlib import Path

import pytest

import epiref
from epiref.plugins.calling_options import OPTIONS, flag_of

PAIR = (-33.5, -70.75, 35.25, 139.5)
SQUASH = (1 - 1 / 298.257223563) ** 2
# For each option that converts coordinates: its value, and the point 1 that the code must then get.
CONVERSIONS = {
    "angles": ("rad", (math.radians(-33.5), math.radians(-70.75))),
    "latitudes": (
        "geocentric",
        (math.degrees(math.atan(SQUASH * math.tan(math.radians(-33.5)))), -70.75),
    ),
    "colatitudes": (True, (123.5, -70.75)),
    "west_positive": (True, (-33.5, 70.75)),
    "longitudes": ("0:360", (-33.5, 289.25)),
}
DECORATED = """
import epiref

@epiref.method(name="declared", unit="m", order="lonlat", west_positive=True, call="arrays")
def declared(lat1, lon1, lat2, lon2):
    return epiref.distance(lat1, lon1, lat2, lon2) + 0.002 * (lon1 > 0)
"""
OVERRULING = ("--unit", "km", "--order", "latlon", "--east-positive")


@pytest.mark.parametrize("name", [name for name, option in OPTIONS.items() if option.conversion])
def test_a_conversion_goes_both_ways(name):
    value, expected = CONVERSIONS[name]
    how = {name: value, "call": "scalars"}
    given = [epiref.distance(*PAIR, lambda *pair: pair, pick=item, **how) for item in (0, 1)]
    assert given == pytest.approx(expected, abs=1e-12)

    def stays_put(lat, lon, azimuth, distance):
        return lat, lon

    lat, lon = epiref.distance(*PAIR, stays_put, quantity="destination", **how)
    assert (lat, lon % 360) == pytest.approx((-33.5, 289.25), abs=1e-12)


@pytest.mark.parametrize("name", ["audit", "distance", "network", "identify", "relocate"])
def test_every_option_is_a_flag_and_a_keyword(run, name):
    function, flags = getattr(epiref, name), run(name, "--help").out
    assert {*OPTIONS, "command"} <= set(inspect.signature(function).parameters)
    assert all(flag_of(option) in flags for option in OPTIONS)
    assert all(f"{option}: " in function.__doc__ for option in OPTIONS)


@pytest.mark.sweep
def test_a_flag_at_its_default_value_overrules_the_decorator(run):
    Path("code.py").write_text(DECORATED, encoding="utf-8")
    audit = ("audit", "code.py:declared", "--effort", "light", "--format", "json")
    result = run(*audit, *OVERRULING)
    worst = result.finding["worst"]
    assert worst["error_km"] == pytest.approx(0.002)
    assert run.replay(worst["replay"])["error_km"] == pytest.approx(0.002)

    Path("base.json").write_text(result.out, encoding="utf-8")
    assert run("check", "base.json").status == 0


def test_a_keyword_at_its_default_value_overrules_the_decorator():
    @epiref.method(name="said to be in miles", unit="mi")
    def ten(lat1, lon1, lat2, lon2):
        return 10.0

    assert epiref.distance(*PAIR, ten) == pytest.approx(16.09344)
    assert epiref.distance(*PAIR, ten, unit="km") == 10


def test_python_and_the_command_give_one_finding(run):
    flags = ("--max-error", "30m", "--distance", 200, "--effort", "light", "--format", "json")
    by_command = run("audit", "haversine", *flags).finding
    finding = epiref.audit("haversine", "30m", epiref.Domain(max_distance_km=200), effort="light")
    advised = [each.method for each in finding.alternatives]
    assert "andoyer" in advised
    assert advised == [each["method"] for each in by_command["alternatives"]]
    assert (finding.pairs, finding.worst.replay) == (
        by_command["pairs"],
        by_command["worst"]["replay"],
    )


@pytest.mark.sweep
def test_python_takes_a_command():
    program = [sys.executable, "-Sc", "import sys\nfor line in sys.stdin: print(line.split()[2])"]
    assert epiref.distance(*PAIR, command=program, unit="m") == pytest.approx(0.03525)
    finding = epiref.audit(None, 1, epiref.Domain(pairs=[(0, 0, 5, 0)]), command=program)
    assert (finding.verdict, finding.worst.method_km) == ("refuted", 5)
    with pytest.raises(epiref.EpirefError, match="and not both"):
        epiref.audit("haversine", command=program)


def test_an_unknown_keyword_or_effort_is_named():
    with pytest.raises(epiref.EpirefError, match=r"'units' \(did you mean 'unit'"):
        epiref.audit("haversine", units="m")
    with pytest.raises(epiref.EpirefError, match="unknown effort 'hard'"):
        epiref.audit("haversine", effort="hard")
