"""Other people's code: how it is called, and what is said of it."""

import math
import shlex
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, posix_tools
from geographiclib.geodesic import Geodesic
from planted import GEOD, exact, single, where, with_azimuths
from pyproj import Geod

import epiref
from epiref.earth.ellipsoid import WGS84
from epiref.plugins.method import Method
from epiref.running.probing import prepare
from epiref.sampling.fair import probes
from epiref.sampling.space import Space

BESSEL = Geod(ellps="bessel")


def audit(function, bound="1 m", jobs=1, **options):
    return epiref.audit(function, bound, samples=500, effort="light", jobs=jobs, **options)


def broken(finding):
    """Those that fail by more than an exception: pyproj, behind `exact`, does not broadcast."""
    return {x.name: x.example for x in finding.properties if not (x.holds or x.only_raises)}


def scalar(lat1, lon1, lat2, lon2):
    return exact(float(lat1), float(lon1), float(lat2), float(lon2))


def central_angle(lat1, lon1, lat2, lon2):
    def unit(lat, lon):
        psi, lam = (
            np.arctan2((1 - GEOD.es) * np.sin(np.radians(lat)), np.cos(np.radians(lat))),
            np.radians(lon),
        )
        return np.array([np.cos(psi) * np.cos(lam), np.cos(psi) * np.sin(lam), np.sin(psi)])

    u, v = unit(lat1, lon1), unit(lat2, lon2)
    return np.degrees(2 * np.arctan2(*(np.linalg.norm(w, axis=0) for w in (u - v, u + v))))


def sphere(lat1, lon1, lat2, lon2):
    p, q, dlon = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    return 6378.137 * np.arccos(
        np.clip(np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(dlon), -1, 1)
    )


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (scalar, {}),
        (lambda a, b: exact(*a, *b), {}),
        (lambda a, b: exact(*a[::-1], *b[::-1]), {"order": "lonlat", "call": "points"}),
        (GEOD.inv, {"order": "lonlat", "unit": "m", "pick": 2}),
        pytest.param(Geodesic.WGS84.Inverse, {"unit": "m", "pick": "s12"}, marks=pytest.mark.sweep),
        (lambda *pair: list(exact(*pair)), {}),
        (central_angle, {"unit": "deg"}),
        (lambda *, lat1, lon1, lat2, lon2: exact(lat1, lon1, lat2, lon2), {"call": "arrays"}),
        (lambda *pair: np.column_stack(with_azimuths(*pair)), {"call": "arrays"}),
    ],
)
def test_exact_code_however_it_is_called(function, options):
    assert audit(function, "1 mm", **options).verdict == "confirmed"


def test_a_square_result_is_read_the_right_way_round():
    def stacked(*pair):
        return np.column_stack(with_azimuths(*pair))

    km = epiref.distance(0, 0, 0, [1, 2, 3], stacked)
    assert km == pytest.approx([111.3195, 222.639, 333.9585], abs=1e-3)


@pytest.mark.sweep
def test_an_answer_that_depends_on_earlier_calls_is_noted():
    kept = {}
    finding = audit(lambda *p: kept.setdefault(tuple(map(round, p)), exact(*p)), call="scalars")
    assert any("depends on earlier calls" in note for note in finding.notes)


def test_the_speed_class_comes_from_counting_calls():
    def speed(function):
        ordinary = probes(Space(epiref.Domain(), WGS84)).pairs
        return prepare(Method(name="f", function=function), ordinary).speed

    functions = (exact, scalar, np.vectorize(scalar), lambda *p: Geodesic.WGS84.Inverse(*p)["s12"])
    assert list(map(speed, functions)) == ["vectorised", "looped", "looped", "heavy"]


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: sys.exit(3), "raised SystemExit"),
        (lambda: math.inf, "returned"),
        (lambda: None, "not a number"),
        (lambda: "12", "not a number"),
        (lambda: 1j, "not a number"),
        (lambda: np.zeros((2, 2)), "wrong shape"),
        (lambda: np.ma.masked, "returned"),
    ],
)
def test_no_answer_at_all_is_refused_with_the_reason(result, reason):
    with pytest.raises(epiref.EpirefError, match=f"no answer at any pair: it .*{reason}"):
        audit(lambda lat1, lon1, lat2, lon2: result())


def endless(lat1, lon1, lat2, lon2):
    while np.any((lat1 == -lat2) & (lat1 < -10) & (lat1 > -80)):
        time.sleep(0.01)
    return exact(lat1, lon1, lat2, lon2)


def asleep(lat1, lon1, lat2, lon2):
    time.sleep(1000 * (abs(float(lat2)) == 90))
    return exact(lat1, lon1, lat2, lon2)


def test_an_endless_loop_is_pinned_on_its_pair(seed):
    finding = audit(endless, timeout_s=0.25, seed=seed, jobs=2)
    assert finding.verdict == "refuted"
    assert finding.unanswered.lat1 == -finding.unanswered.lat2 < -10
    assert finding.unanswered.reason == "did not return within 0.25 s"


def test_a_hang_in_a_sleep_or_in_a_thread():
    assert abs(audit(asleep, timeout_s=0.25).unanswered.lat2) == 90
    with ThreadPoolExecutor(1) as thread:
        assert audit(endless, timeout_s=0.25, executor=thread).verdict == "refuted"


def in_place(lat1, lon1, lat2, lon2):
    km = exact(lat1, lon1, lat2, lon2)
    lon2 %= 360
    return km


def by_the_arrays_mean(lat1, lon1, lat2, lon2):
    return exact(lat1, lon1, lat2, lon2) + abs(lat1 - np.mean(lat1))


def poisoned(lat1, lon1, lat2, lon2):
    if np.size(lat1) > 1 and np.any(lat1 == lat2):
        raise ValueError("ambiguous")
    return exact(lat1, lon1, lat2, lon2)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("answers-everywhere", where(lambda a, b, c, d, km: km > 20_000, lambda km: np.nan)),
        ("zero-at-same-point", lambda *pair: exact(*pair) + 0.002),
        ("non-negative", lambda *pair: -exact(*pair)),
        ("symmetric", lambda a, b, c, d: exact(a, b, c, d) + np.maximum(abs(a) - abs(c), 0)),
        ("longitude-shift", lambda a, b, c, d: exact(a, b, c, d) * (1 + abs(b + d) * 1e-6)),
        ("hemisphere-mirror", lambda a, b, c, d: exact(a, b, c, d) * (1 + (a + c) * 1e-6)),
        ("inputs-unchanged", in_place),
        ("scalar-equals-array", by_the_arrays_mean),
        ("azimuth-range", lambda a, b, c, d: (exact(a, b, c, d), GEOD.inv(b, a, d, c)[0] + 360)),
    ],
)
def test_each_property_can_fail_alone(name, function):
    finding = audit(function, None, require=[name])
    assert (set(broken(finding)), finding.passed) == ({name}, False)
    if name != "scalar-equals-array":
        assert all(x == round(x, 1) for x in broken(finding)[name].pair)


@pytest.mark.sweep
def test_an_array_that_raises_breaks_two_properties():
    assert set(broken(audit(poisoned, None))) == {"scalar-equals-array", "answers-everywhere"}


def test_scalars_that_are_worse_than_arrays_break_a_fine_bound():
    def uneven(*pair):
        return exact(*pair) if np.ndim(pair[0]) else round(exact(*pair), 3)

    assert audit(uneven, "1 cm").verdict == "refuted"


@pytest.mark.sweep
@posix_tools
def test_an_item_that_is_never_there_is_a_usage_error(run):
    with pytest.raises(epiref.EpirefError, match="no item 5"):
        audit(with_azimuths, pick_azimuth=5)
    assert run("audit", "--command", "cat", "--pick", 4).refused("no item 4")


@pytest.mark.parametrize("line", ["12,5", "12,5 45,0", "12.5,45", " 1.25D+01 "])
@posix_tools
def test_how_a_program_may_write_a_number(run, line):
    result = run("distance", 0, 0, 1, 1, "--command", f"sed 's/.*/{line}/'", "--format", "json")
    assert result.json["results"][0]["distance_km"] == 12.5


@pytest.mark.sweep
def test_rounding_breaks_no_property():
    assert not broken(audit(sphere))
    assert not broken(audit(lambda *pair: np.round(exact(*pair), 3)))


@pytest.mark.parametrize(
    ("function", "sentence"),
    [
        (lambda *pair: exact(*pair) * 1000, "Perhaps it returns metres, not km: try --unit m."),
        (central_angle, "it returns degrees, not km"),
        (lambda a, b, c, d: exact(b, a, d, c), "latitude and longitude are swapped"),
        (lambda a, b, c, d: sphere(b, a, d, c), "latitude and longitude are swapped"),
        (lambda *pair: sphere(*map(np.degrees, pair)), "it takes radians"),
        (sphere, "a sphere of radius 6378.137 km, on geographic latitudes."),
        (single, "It works in single precision."),
        (lambda *pair: np.float32(exact(*pair)), "It works in single precision."),
        (lambda a, b, c, d: BESSEL.inv(b, a, d, c)[2] / 1000, "try --ellipsoid bessel"),
        (where(lambda a, b, c, d, km: abs(d - b) > 180, lambda km: km + 1), "only across 180°."),
        (where(lambda a, b, c, d, km: km > 19_900, lambda km: km - 30), "only near the antipode."),
    ],
)
def test_diagnosis(function, sentence):
    assert sentence in audit(function).diagnosis[0]


def test_rounded_output_is_not_taken_for_single_precision():
    assert audit(lambda *pair: np.round(exact(*pair), 1)).diagnosis == ()


def test_an_azimuth_given_for_the_back_azimuth(seed):
    def swapped(*pair):
        km, azimuth, back = with_azimuths(*pair)
        return km, back, azimuth

    finding = audit(swapped, max_azimuth_error_deg=0.1, seed=seed)
    assert (finding.verdict, finding.passed) == ("confirmed", False)
    assert [side.verdict for side in finding.quantities] == ["refuted"] * 2
    assert finding.quantities[0].diagnosis == ("It gives the back-azimuth for the azimuth.",)


def test_a_file_that_prints_and_imports_its_neighbour(run):
    Path("my code").mkdir()
    Path("my code/sibling_radius.py").write_text("RADIUS = 6371", encoding="utf-8")
    Path("my code/json.py").write_text(
        "import os, planted\nfrom sibling_radius import RADIUS\nprint('loading')\n"
        "def f(*pair):\n    os.write(1, b'.')\n    return planted.exact(*pair) * 1000 + RADIUS",
        encoding="utf-8",
    )
    flags = ("--unit", "m", "--max-error", 1, "--samples", 100, "--jobs", 1, "--format", "json")
    result = run("audit", "my code/json.py:f", *flags)
    assert result.status == 1
    worst = result.json["findings"][0]["worst"]
    (again,) = run(*shlex.split(worst["replay"])[1:], "--format", "json").json["results"]
    assert again["error_km"] == pytest.approx(6.371, abs=1e-9) == worst["error_km"]


def compiled(compiler, source, *flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    subprocess.run([compiler, "-o", "program", source, *flags], check=True)
    return "./program"


def audit_program(run, command, *flags, jobs=1, status=1):
    usual = ("--samples", 1000, "--max-error", 1, "--jobs", jobs, "--format", "json")
    result = run("audit", "--command", command, *usual, *flags)
    assert result.status == status
    return result.finding


@pytest.mark.sweep
def test_the_c_example(run):
    program = compiled("cc", ROOT / "examples/flat.c", "-lm")
    finding = audit_program(run, program, "--distance", 100, "--mean-lat", "-60:60", jobs=2)
    assert "It errs by more than the bound only across 180°." in finding["diagnosis"]
    audit_program(run, program, "--distance", 100, "--region", "120/150/20/50", status=0)


def test_the_fortran_example(run):
    finding = audit_program(
        run, compiled("gfortran", ROOT / "examples/arccos.f90"), "--distance", 100
    )
    assert "It works in single precision." in finding["diagnosis"]
    assert finding["no_answer"] > 0


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("for (;;) pause();", "did not finish within 0.5 s"),
        ("*(volatile int *)0 = 1;", "died of signal"),
        ("return 7;", "exited with status 7"),
        ("continue;", "wrote 0 lines"),
        ('{ puts("*****"); continue; }', "wrote '*****'"),
    ],
)
@posix_tools
def test_a_programs_failure_is_narrowed_to_its_pair(run, fault, reason):
    source = (ROOT / "examples/flat.c").read_text(encoding="utf-8")
    planted = f"if (lat1 == 0 && lat2 == 0 && lon1 < -90) {fault}\ndouble east"
    Path("faulty.c").write_text(
        "#include <unistd.h>\n" + source.replace("double east", planted), encoding="utf-8"
    )
    found = audit_program(run, compiled("cc", "faulty.c", "-lm"), "--timeout", 0.5)["unanswered"]
    assert found["lat1"] == found["lat2"] == 0
    assert found["lon1"] < -90
    assert reason in found["reason"]


@pytest.mark.parametrize(
    ("target", "options", "low_km", "high_km"),
    [
        pytest.param(
            "obspy.geodetics:gps2dist_azimuth", {"unit": "m"}, 0, 1e-10, marks=pytest.mark.sweep
        ),
        ("obspy.geodetics:locations2degrees", {"unit": "deg-as-km"}, 37.8, 37.9),
        ("geopy.distance:great_circle", {}, 37.8, 37.9),
        ("haversine:haversine", {}, 37.8, 37.9),
        pytest.param(
            "pymap3d.vincenty:vdist",
            {"unit": "m", "call": "scalars"},
            66.5,
            67.5,
            marks=pytest.mark.sweep,
        ),
    ],
)
def test_installed_peers(target, options, low_km, high_km):
    finding = audit(target, **options)
    assert low_km <= abs(finding.worst.error_km) <= high_km
    assert finding.no_answer == 0


@pytest.mark.sweep
def test_obspys_vincenty():
    finding = audit("obspy.geodetics:calc_vincenty_inverse", unit="m")
    shares = {s.geometry: s.no_answer / s.pairs for s in finding.no_answer_by_geometry}
    assert (finding.verdict, shares["exact antipodes"]) == ("refuted", 1)
    assert finding.percentiles_km["p99.9"] < 3e-5
    assert abs(finding.worst.error_km) < 1e-4
