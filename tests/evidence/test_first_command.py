"""With no flags, code is called as its names say, or with no bound as its answers show."""

import json
import math
import random
from collections import namedtuple
from pathlib import Path

import pytest

import epiref

NEARBY = epiref.Domain(max_distance_km=400)
SPHERE_KM = 2.26  # the most that a sphere errs by on those lines: 0.561% of 400 km, and a little
GEOMETRY = """
from math import asin, atan2, cos, degrees, radians, sin, sqrt

def _km(lat1, lon1, lat2, lon2):
    p, q, east = radians(lat1), radians(lat2), radians(lon2 - lon1)
    return 12742 * asin(min(1, sqrt(sin((q - p) / 2) ** 2 + cos(p) * cos(q) * sin(east / 2) ** 2)))

def _az(lat1, lon1, lat2, lon2):
    p, q, east = radians(lat1), radians(lat2), radians(lon2 - lon1)
    return degrees(atan2(sin(east) * cos(q), cos(p) * sin(q) - sin(p) * cos(q) * cos(east))) % 360
"""


def defined(arguments, result, name="f"):
    scope = {}
    exec(f"{GEOMETRY}\ndef {name}({arguments}):\n    return {result}", scope)
    return scope[name]


def audit(function, bound=None, **options):
    return epiref.audit(function, bound, NEARBY, effort="light", samples=300, **options)


def how_called(finding):
    return " ".join(finding.calling.flags), set(finding.calling.source.values())


@pytest.mark.parametrize(
    ("arguments", "result", "flags"),
    [
        (
            "rcv_lon, rcv_lat, src_lon, src_lat",
            "dict(ierr=0, baz=_az(rcv_lat, rcv_lon, src_lat, src_lon), "
            "range_m=1000 * _km(src_lat, src_lon, rcv_lat, rcv_lon))",
            "--order lon2,lat2,lon1,lat1 --pick range_m --unit m",
        ),
        (
            "colat1, lon1, colat2, lon2, radius=1",
            "_km(90 - colat1, lon1, 90 - colat2, lon2)",
            "--colatitudes",
        ),
    ],
)
def test_names_hold_with_a_bound_too(arguments, result, flags):
    finding = audit(defined(arguments, result), SPHERE_KM)
    assert (finding.passed, how_called(finding)) == (True, (flags, {"names"}))
    assert all(abs(side.rms) < 0.2 for side in finding.quantities)


def test_names_say_that_it_gives_a_hypocentral_distance():
    result = "(_km(eqlat, eqlon, stlat, stlon) ** 2 + (depth_m / 1000) ** 2) ** 0.5"
    finding = audit(defined("depth_m, eqlat, eqlon, stlat, stlon", result), depth=10)
    assert how_called(finding)[0] == "--quantity hypocentral --order depth_m,lat1,lon1,lat2,lon2"
    assert abs(finding.worst.error_km) < 3


def test_a_first_item_that_is_the_distance_is_kept():
    result = "_Pair(_km(a, b, c, d), _km(a, b, c, d) / 111.195)"
    function = defined("a, b, c, d", result)
    function.__globals__["_Pair"] = namedtuple("Pair", "delta dist")
    assert audit(function, SPHERE_KM).passed


@pytest.mark.parametrize(("kind", "flags"), [("_Pair", "--unit m"), ("dict", "--pick s --unit m")])
def test_a_pick_is_offered_only_if_it_is_needed(kind, flags):
    function = defined("a, b, c, d", f"{kind}(s=1000 * _km(a, b, c, d), steps=3)")
    function.__globals__["_Pair"] = namedtuple("Pair", "s steps")
    assert how_called(audit(function))[0] == flags


@pytest.mark.parametrize("turned", ["_az(a, b, c, d)", "_az(c, d, a, b)"])
def test_a_third_direction_is_not_taken_for_the_azimuth(turned):
    result = f"_km(a, b, c, d), {turned} + 180, _az(a, b, c, d), _az(c, d, a, b)"
    finding = audit(defined("a, b, c, d", result))
    assert [side.rms < 0.2 for side in finding.quantities] == [True, True]


def test_answers_are_heeded_only_with_no_bound():
    function = defined(
        "a, b, c, d", "_km(90 - degrees(b), degrees(a), 90 - degrees(d), degrees(c))"
    )
    flags = "--order lonlat --angles rad --colatitudes"
    assumed, bounded = audit(function), audit(function, SPHERE_KM)
    assert (assumed.passed, how_called(assumed)) == (True, (flags, {"answers"}))
    assert [cause.kind for cause in assumed.causes] == ["sphere"]
    assert (bounded.verdict, bounded.calling.flags, bounded.causes) == ("refuted", (), ())
    assert (f"try {flags}." in bounded.hint, bounded.alternatives) == (True, ())


def test_two_vectors_that_are_named_for_their_coordinates():
    finding = audit(defined("lats, lons", "_km(lats[0], lons[0], lats[1], lons[1])"))
    assert how_called(finding) == ("--order lat1,lat2,lon1,lon2", {"answers"})


def test_an_azimuth_settles_ends_that_the_names_leave_in_doubt():
    result = "_km(slat, slon, elat, elon), _az(elat, elon, slat, slon)"
    finding = audit(defined("slat, slon, elat, elon", result))
    assert how_called(finding) == ("--order lat2,lon2,lat1,lon1", {"answers"})
    assert finding.quantities[0].rms < 0.2


@pytest.mark.parametrize(
    ("arguments", "result", "options", "offer"),
    [
        ("lat_a, y, lat_b, x", "_km(y, lat_a, x, lat_b)", {}, "--order lonlat"),
        ("a, b, c, d", "dict(dist_km=1000 * _km(a, b, c, d))", {}, "--unit m"),
        ("a, b, c, d", "1000 * _km(a, b, c, d)", {"unit": "km"}, "--unit m"),
        ("a, b, c, d", "a * b, _az(a, b, c, d)", {}, "--quantity azimuth --pick 1"),
    ],
)
def test_nothing_is_assumed_against_what_is_stated(arguments, result, options, offer):
    finding = audit(defined(arguments, result), **options)
    assert "answers" not in finding.calling.source.values()
    assert (finding.passed, f"try {offer}." in finding.hint) == (False, True)


@pytest.mark.parametrize(
    ("name", "ends", "passes", "flags"),
    [
        ("f", "stla, stlo, evla, evlo", True, "--order lat2,lon2,lat1,lon1"),
        ("f", "evla, evlo, stla, stlo", True, "--order lat1,lon1,lat2,lon2"),
        ("get_back_azimuth", "evla, evlo, stla, stlo", False, "--order lat2,lon2,lat1,lon1"),
    ],
)
def test_a_quantity_may_make_up_for_station_first_names(name, ends, passes, flags):
    function = defined("stla, stlo, evla, evlo", f"_az({ends})", name)
    finding = audit(function, quantity="back-azimuth", max_azimuth_error=0.5)
    assert (finding.passed, flags in how_called(finding)[0]) == (passes, True)


def test_a_swap_that_belies_the_names_is_reported_as_a_cause():
    finding = audit(defined("lat1, lon1, lat2, lon2", "_km(lon1, lat1, lon2, lat2)"))
    assert "answers" not in finding.calling.source.values()
    assert finding.causes[0].kind == "swapped-coordinates"
    assert "try --order lonlat." in finding.hint


def test_a_status_is_never_taken_for_a_possible_azimuth():
    result = "dict(dist=_km(a, b, c, d), az=_az(a, b, c, d), ierr=0)"
    finding = audit(defined("a, b, c, d", result), max_azimuth_error=0.5)
    assert (finding.passed, "may be an azimuth" in " ".join(finding.notes)) == (True, False)


@pytest.mark.sweep
def test_nonsense_gets_no_tables_and_no_exit_0(run):
    Path("code.py").write_text("def f(a, b, c, d):\n    return 5000 + a * b\n", encoding="utf-8")
    result = run("audit", "code.py", "--effort", "light")
    assert (result.status, result.out.split()[0], "RMS" in result.out) == (1, "failed", False)


@pytest.mark.sweep
def test_a_baseline_never_guesses_again(run):
    def write(arguments, factor):
        body = f"def f({arguments}):\n    return {factor} * _km(lat1, lon1, lat2, lon2)\n"
        Path("code.py").write_text(GEOMETRY + body, encoding="utf-8")

    write("lon1, lat1, lon2, lat2", 1000)
    stored = run("audit", "code.py", "--effort", "light", "--format", "json")
    assert stored.finding["calling"]["source"] == {"order": "names", "unit": "answers"}
    assert stored.json["request"]["methods"] == ["code.py:f"]
    assert abs(run.replay(stored.finding["worst"]["replay"])["error_km"]) < 38
    Path("base.json").write_text(stored.out, encoding="utf-8")
    assert run("check", "base.json").status == 0
    for change in (("lat1, lon1, lat2, lon2", 1000), ("lon1, lat1, lon2, lat2", 1)):
        write(*change)
        assert run("check", "base.json").status == 1


def test_a_baseline_of_an_earlier_release_is_not_read_by_names(run):
    body = "def f(lon1, lat1, lon2, lat2):\n    return _km(lon1, lat1, lon2, lat2)\n"
    Path("code.py").write_text(GEOMETRY + body, encoding="utf-8")
    flags = ("--order", "latlon", "--effort", "light", "--format", "json")
    stored = run("audit", "code.py:f", *flags).json
    del stored["request"]["settled"], stored["request"]["calling"]["sources"]
    Path("base.json").write_text(json.dumps(stored), encoding="utf-8")
    assert run("check", "base.json").status == 0


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("def bearing(lat1, lon1, lat2, lon2): ...\ndef rotate(x, y, z, angle): ...", None),
        ("def hypo(lat1, lon1, depth, lat2, lon2): ...\ndef go(lat, lon, az, dist): ...", None),
        ("def dist_per_degree(lat, radius, flattening, unit): ...", None),
        (
            "class DistAz:\n  def __init__(self, lat1, lon1, lat2, lon2): ...\n"
            "class Box:\n  def __init__(self, lat1, lon1, lat2, lon2): ...",
            "2 routines that could give a distance. Name one: code.py:sphere, code.py:DistAz",
        ),
        ("def vincenty(lat1, lon1, lat2, lon2): ...", "Name one: code.py:sphere, code.py:vincenty"),
    ],
)
def test_a_file_alone(run, more, message):
    body = "def sphere(lat1, lon1, lat2, lon2):\n    return _km(lat1, lon1, lat2, lon2)\n"
    Path("code.py").write_text(GEOMETRY + body + more, encoding="utf-8")
    result = run("distance", 0, 0, 0, 1, "--method", "code.py", "--format", "json")
    if message:
        assert result.refused(message)
    else:
        (row,) = result.json["results"]
        assert (row["method"], row["distance_km"]) == (
            "code.py:sphere",
            pytest.approx(6371 * math.pi / 180),
        )


def test_arguments_that_follow_the_coordinates_are_asked_for():
    function = defined("lat1, lon1, lat2, lon2, radius, *more, flattening, unit=1", "0")
    with pytest.raises(epiref.EpirefError, match=r"--arg radius=VALUE --arg flattening=VALUE\."):
        audit(function)
    with pytest.raises(epiref.EpirefError, match=r"takes neither .* --arg"):
        audit(defined("r, a, b, c, d", "0"))  # any of these may be the radius


def test_a_file_with_no_distance_routine(run):
    Path("code.py").write_text("def square(x):\n    return x * x\n", encoding="utf-8")
    assert run("audit", "code.py").refused("no routine that takes two points", "square")


@pytest.mark.parametrize(
    "result", ["_km(a, b, c, d), _az(a, b, c, d)", "dict(d=_km(a, b, c, d), az=_az(a, b, c, d))"]
)
def test_a_declined_azimuth_is_not_taken_for_the_back_azimuth(result):
    finding = audit(
        defined("a, b, c, d", result), pick=0 if result[0] == "_" else "d", pick_azimuth="none"
    )
    assert finding.quantities == ()


def test_setup_comes_before_the_first_pair(run):
    Path("code.py").write_text(
        "scale = {}\n"
        "def init(km): scale['km'] = km\n"
        "def north(lat1, lon1, lat2, lon2, times=1): return times * scale['km'] * (lat2 - lat1)\n",
        encoding="utf-8",
    )
    flags = ("--method", "code.py:north", "--arg", "km=110", "--arg", "times=2", "--format", "json")
    result = run("distance", 0, 0, 3, 0, *flags, "--setup", "init")
    assert result.json["results"][0]["distance_km"] == 660
    assert run("distance", 0, 0, 3, 0, *flags, "--setup", "start").refused("no such function")


def generated_signature(number):
    """The names of the event's latitude and longitude and the station's, and their order."""
    rng = random.Random(number)
    lat, lon = rng.choice([("lat", "lon"), ("latitude", "longitude"), ("lats", "lngs")])
    event, station = rng.choice([("ev", "st"), ("src", "rcv"), ("e", "s"), ("eq", "site"), "12"])
    forms = ["{1}{0}", "{1}_{0}"] if event == "1" else ["{0}{1}", "{0}_{1}", "{1}_{0}"]
    form = rng.choice(forms)
    names = [form.format(point, axis) for point in (event, station) for axis in (lat, lon)]
    layouts = [(0, 1, 2, 3), (1, 0, 3, 2), (0, 2, 1, 3), (1, 3, 0, 2), (2, 3, 0, 1), (3, 2, 1, 0)]
    layout = rng.choice(layouts[:4] if event == "e" else layouts)
    return names, [names[at] for at in layout], rng.choice([1, 1000]), rng


@pytest.mark.parametrize(
    "number",
    [
        *range(2),
        *(pytest.param(number, marks=pytest.mark.sweep) for number in range(2, 12)),
        *(
            pytest.param(x, marks=[pytest.mark.sweep, pytest.mark.exhaustive])
            for x in range(12, 30)
        ),
    ],
)
def test_a_planted_swap_is_never_adapted_to(number):
    names, order, factor, rng = generated_signature(number)

    def audited(used):
        pair = ", ".join(used)
        return audit(defined(", ".join(order), f"{factor} * _km({pair}), _az({pair})"))

    sound = audited(names)
    assert (abs(sound.worst.error_km) < SPHERE_KM, sound.quantities[0].rms < 0.2) == (True, True)

    swap = rng.choice([(1, 0, 3, 2), (1, 0, 2, 3), (0, 2, 1, 3), (2, 3, 0, 1)])
    swapped = audited([names[at] for at in swap])
    assert swapped.calling.values.get("order") == sound.calling.values.get("order")
    if swap == (2, 3, 0, 1):  # only the azimuth shows that the ends are swapped
        assert swapped.quantities[0].rms > 90
    else:
        assert abs(swapped.worst.error_km) > 100
