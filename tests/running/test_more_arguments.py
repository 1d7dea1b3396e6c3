"""--arg and _ in the order, for Python; and lines from a program that are no answer."""

import shlex
import sys
from pathlib import Path

import pytest
from conftest import posix_tools

import epiref

PAIR = (1, 2, 3, 4)


def radius_first(radius, lat1, lon1, lat2, lon2):
    return radius + lat1 + lon2


def depth_between(lat1, lon1, depth=500, lat2=0, lon2=0, *, scale=1):
    return (depth + lat1 + lon2) * scale


def two_points(first, second, unit="km", extra=0):
    return {"km": 10, "m": 20}[unit] + extra + first[0] + second[1]


@pytest.mark.parametrize(
    ("function", "options", "expected"),
    [
        (radius_first, {"arg": {"radius": 100}}, 105),
        (radius_first, {"arg": "radius=1e2", "order": "_,lon2,lat2,lon1,lat1"}, 105),
        (depth_between, {"order": "lat1,lon1,_,lat2,lon2", "arg": ["scale=2"]}, 1010),
        (two_points, {"arg": "unit=m"}, 25),
        (two_points, {"arg": {"extra": 100}}, 115),
    ],
)
def test_a_function_gets_its_other_arguments(function, options, expected):
    assert epiref.distance(*PAIR, function, **options) == expected


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"order": "_,lat1,lon1,lat2,lon2"}, "give --arg radius=VALUE"),
        ({"arg": "radios=1"}, "did you mean 'radius'"),
        ({"arg": ["radius=1", "radius=2"]}, "radius twice"),
        ({"arg": {"radius": print}}, "functools.partial"),
    ],
)
def test_arguments_that_cannot_be_given(options, phrase):
    with pytest.raises(epiref.EpirefError, match=phrase):
        epiref.distance(*PAIR, radius_first, **options)


def test_a_keyword_for_an_installed_library_is_replayed(run):
    flags = ("--arg", "unit=m", "--unit", "m", "--samples", 500, "--format", "json")
    worst = run("audit", "haversine:haversine", *flags).finding["worst"]
    assert 37 < abs(worst["error_km"]) < 38
    assert run.replay(worst["replay"])["error_km"] == pytest.approx(worst["error_km"])


PROGRAM = """
import math, sys
print({banner})
for line in sys.stdin:
    lat1, lon1, lat2, lon2 = map(float, line.split())
    if lat1 == 12 and lat2 == 31: print({before})
    print(111.195 * math.hypot(lat2 - lat1, lon2 - lon1))
    if lat1 == 12 and lat2 == 31: print({after})
"""


def network(run, write, banner="", before="", after=""):
    Path("flat.py").write_text(
        PROGRAM.format(banner=banner, before=before, after=after), encoding="utf-8"
    )
    events = write("events.csv", [(10 + n, 10) for n in range(4)])
    stations = write("stations.csv", [(30 + n, 10) for n in range(4)])
    command = shlex.join([sys.executable, "-S", "flat.py"])
    flags = ("--command", command, "--max-error", "1%", "--format", "json")
    return run("network", events, stations, *flags).finding


@pytest.mark.parametrize(
    ("stray", "note"),
    [
        ({"before": "'Warning: slow'"}, "At (12, 10) to (31, 10) it also writes 'Warning: slow'"),
        ({"after": "7, 0.5"}, "At (12, 10) to (31, 10) it also writes '7 0.5'"),
        ({"banner": "'LOCATE 2.1'"}, "On every run it also writes 'LOCATE 2.1'"),
    ],
)
def test_a_stray_line_is_named_and_passed_over(run, write, stray, note):
    finding = network(run, write, **stray)
    assert (finding["verdict"], finding["no_answer"]) == ("confirmed", 0)
    assert finding["notes"][0].startswith(note)


@pytest.mark.sweep
def test_a_line_that_looks_like_an_answer_costs_its_pair(run, write):
    finding = network(run, write, before="42")
    failed = finding["unanswered"]
    assert (finding["no_answer"], failed["lat1"], failed["lat2"]) == (1, 12, 31)
    assert "wrote 2 lines for one pair, '42', '2112." in failed["reason"]


@posix_tools
def test_two_lines_for_every_pair(run):
    def distance(lines):
        program = f"awk '{{ print \"{lines}\" }}'"
        return run("distance", *PAIR, "--command", program, "--format", "json")

    assert distance(r"iterations: 3\n7").json["results"][0]["distance_km"] == 7
    assert distance(r"3 km\n7").refused("'3 km' and '7'", "standard error")
