"""A routine is a method like any other, and can do no harm."""

import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest
from conftest import ROOT
from routines import FC, HAVERSINE_C, HAVERSINE_F90, QUARTER_KM, needs_compilers, save

import epiref
from epiref.testing import assert_accuracy

pytestmark = needs_compilers

FEW = ("--samples", 500, "--format", "json")
STATION_FIRST_AND_WEST = """
void range(int *status, double slat, double slon, double *km, double *az, double elat, double elon,
           int unused) {
    *km = arc(elat, -elon, slat, -slon);
    *az = heading(elat, -elon, slat, -slon);
}"""
ITS_FLAGS = "--order _,lat2,lon2,_,_,lat1,lon1 --west-positive"


def test_the_report_shows_the_signature_and_judges_the_azimuth(run):
    save({"a.c": HAVERSINE_C + STATION_FIRST_AND_WEST})
    finding = run("audit", "a.c:range", *ITS_FLAGS.split(), "--distance", 1000, *FEW).finding
    assert finding["assumptions"][0] == (
        "Of its other arguments, status starts at 0; unused starts at 0 (--arg sets them)."
    )
    assert finding["notes"][2:4] == [
        "Its signature was read as: void range(int *status, double slat, double slon, double *km, "
        "double *az, double elat, double elon, int unused).",
        "Its arguments: slat gets lat2, slon gets lon2, elat gets lat1, elon gets lon1; it writes "
        "km, az; the distance is km.",
    ]
    assert finding["causes"][0]["kind"] == "sphere"
    azimuth = next(each for each in finding["quantities"] if each["quantity"] == "azimuth")
    assert azimuth["rms"] < 0.2
    assert run.replay(finding["worst"]["replay"])["error_km"] == finding["worst"]["error_km"]


def test_the_flags_that_fit_are_offered(run):
    unnamed = STATION_FIRST_AND_WEST.replace("lat", "u").replace("lon", "v")
    save({"a.c": HAVERSINE_C + unnamed})
    result = run("audit", "a.c:range", "--max-error", 40)
    assert result.refused("su gets lat2", f"try {ITS_FLAGS}.")  # km is already the item judged


@pytest.mark.sweep
def test_km_are_judged_before_degrees(run):
    finding = run("audit", f"{ROOT}/examples/delaz.f:delaz", "--distance", 3000, *FEW).finding
    assert finding["calling"]["flags"] == ["--pick", "dist"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("stop 'no good'", "ended the process"),
        ("call abort()", "the process" if sys.platform == "win32" else "crashed the process"),
        ("call sleep(60)", "did not return within 0.3 s"),
    ],
)
def test_a_failure_costs_its_pair(run, write, fault, reason):
    save({"a.f90": HAVERSINE_F90.replace("! FAULT", f"if (lat1 == 2 .and. lat2 == 33) {fault}")})
    events = write("events.csv", [(n, 10) for n in range(3)])
    stations = write("stations.csv", [(30 + n, 11) for n in range(4)])
    flags = ("--method", "a.f90:arc", "--timeout", 0.3, "--format", "json")
    finding = run("network", events, stations, *flags).finding
    failed = finding["unanswered"]
    assert (finding["no_answer"], failed["lat1"], failed["lat2"]) == (1, 2, 33)
    assert reason in failed["reason"]


@pytest.mark.sweep
def test_a_routine_for_short_lines_alone_is_replayed(run):
    local = """
        void exit(int);
        void f(double a, double b, double c, double d, int *error, double *km) {
            if (arc(a, b, c, d) > 50) *error = 1; else *km = arc(a, b, c, d);
        }
        void g(double a, double b, double c, double d, double *km) {
            if ((*km = arc(a, b, c, d)) > 50) exit(1);
        }"""
    save({"a.c": HAVERSINE_C + local})
    worst = run("audit", "a.c:f", "--distance", 40, *FEW).finding["worst"]
    assert run.replay(worst["replay"])["error_km"] == worst["error_km"]
    assert epiref.distance(0, 0, 0, 0.09, "a.c:g") == pytest.approx(QUARTER_KM / 1000)


def test_what_it_prints_and_writes_stays_out_of_the_way(run, monkeypatch, tmp_path_factory):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
    noisy = HAVERSINE_F90.replace("! FAULT", "print *, 'hello'; write (7, *) h")
    save({"a.f90": f"module m\ncontains{noisy}end module"})
    result = run("distance", 0, 0, 0, 90, "--method", "a.f90:arc", "--format", "json")
    assert result.json["results"][0]["distance_km"] == pytest.approx(QUARTER_KM)
    assert result.err.startswith("hello")
    assert [path.name for path in Path().iterdir()] == ["a.f90"]
    assert list(Path(tempfile.tempdir).iterdir()) == []


def test_overwritten_coordinates_are_a_fault_and_no_result(run):
    spoiling = (
        "subroutine f(a, b, c, d, x)\nreal(8) a, b, c, d, x, arc\nx = arc(a, b, c, d); a = 0\nend"
    )
    save({"a.f90": HAVERSINE_F90 + spoiling})
    finding = run("audit", "a.f90:f", "--max-error", "38km", *FEW).finding
    broken = [each["name"] for each in finding["properties"] if not each["holds"]]
    assert (finding["verdict"], broken) == ("confirmed", ["inputs-unchanged"])


def test_check_builds_again_from_includes_modules_and_flags(run):
    source = HAVERSINE_F90.replace("  real(8) ::", "  use earth\n  real(8) ::")
    module = "module earth\ninclude 'radius.inc'\nend module"
    save({"a.f90": source.replace("6371", "radius"), "earth.f90": module})
    save({"radius.inc": "parameter (radius = 6371)"})
    subprocess.run([FC, "-c", "earth.f90"], check=True)  # which leaves earth.mod
    save({"alone/.git/HEAD": "", "alone/a.f90": source})
    shutil.copy("earth.mod", "alone")
    assert run("audit", "alone/a.f90:arc").refused("earth.mod may be stale", "--link")

    flags = ("--link", "earth.f90", "--build-flags", "-O1", "--distance", 500)
    baseline = run("audit", "a.f90:arc", *flags, *FEW).json
    assert baseline["request"]["calling"]["build_flags"] == "-O1"
    Path("base.json").write_text(json.dumps(baseline), encoding="utf-8")
    Path("elsewhere").mkdir()
    with chdir("elsewhere"):
        assert run("check", "../base.json").status == 0
    save({"radius.inc": "parameter (radius = 6372)"})
    assert run("check", "base.json").status == 1


@pytest.mark.sweep
def test_from_python_and_in_the_other_commands(run):
    save({"a.c": HAVERSINE_C + STATION_FIRST_AND_WEST})
    how = {"order": "_,lat2,lon2,_,_,lat1,lon1", "west_positive": True, "arg": {"unused": 3}}
    with pytest.raises(AssertionError, match=r"--method a.c:range .* --arg unused=3"):
        assert_accuracy("a.c:range", "30 km", samples=500, effort="light", **how)

    shutil.copytree(ROOT / "examples", "examples")
    found = epiref.identify("examples/bulletin.csv", method="a.c:range", **how)
    assert "a.c:range" in [candidate.method for candidate in found.candidates]
    files = "examples/coast_events.csv", "examples/coast_stations.csv"
    ours, built_in = epiref.relocate(*files, ["a.c:range", "haversine"], **how).results
    assert ours.shifts.north_km == pytest.approx(built_in.shifts.north_km, abs=1e-6)


def test_a_destination_and_a_hypocentral_distance(run):
    source = """
        void move(double *lat, double *lon, double az, double km) { *lat += az; *lon += km / 1000; }
        double slant(double a, double b, double z, double c, double d) { return a + z; }"""
    save({"a.c": source})
    point = epiref.distance(0, 0, 0, 1, "a.c:move", quantity="destination")
    assert point == pytest.approx((90, 0.111319491))
    how = {"quantity": "hypocentral", "order": "lat1,lon1,depth_m,lat2,lon2"}
    assert epiref.distance(5, 0, 0, 1, "a.c:slant", depth=2, **how) == 2005


def test_a_routine_is_not_proved(run):
    save({"a.f90": HAVERSINE_F90})
    result = run("audit", "a.f90:arc", "--max-error", "39km", "--prove", *FEW)
    assert (result.status, result.finding["proof"]["proved"]) == (1, False)
    assert "compiled code" in result.finding["proof"]["reason"]
