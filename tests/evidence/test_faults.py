"""Each fault is named by its own place, with its own pair."""

import subprocess
import sys

import numpy as np
import pytest
from planted import FAULTS, exact, where

import epiref


def places(function, bound="1 m", **options):
    finding = epiref.audit(function, bound, effort="light", call="arrays", **options)
    return [(fault.kind, fault.place) for fault in finding.faults]


def test_the_antipode_hides_no_other_fault(written):
    finding = written("lost_on_the_equator_too", "--max-error 1m --format json").finding
    equator, antipode = finding["faults"]
    assert (equator["place"], antipode["place"]) == ("along the equator", "near the antipode")
    assert equator["example"]["lat1"] == equator["example"]["lat2"] == 0
    assert antipode["example"]["distance_km"] > 19_940
    assert finding["counterexample"] == equator["example"]


def test_outliers_do_not_change_the_place(written):
    finding = written("lost_across_180", "--distance 1:19000 --format json").finding
    assert finding["faults"][0]["place"] == "across 180°"
    assert not any("Greenwich" in text for text in finding["diagnosis"])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("place", "condition"),
    [
        ("at coincident points", lambda a, b, c, d, km: km == 0),
        ("along a meridian", lambda a, b, c, d, km: (b == d) & (km > 0)),
        ("with a point on a pole", lambda a, b, c, d, km: abs(a) == 90),
        ("with a point south of the equator", lambda a, b, c, d, km: (a < 0) | (c < 0)),
        ("with the station south of the equator", lambda a, b, c, d, km: c < 0),
        ("with the epicentre south of the equator", lambda a, b, c, d, km: a < 0),
        ("with the station west of Greenwich", lambda a, b, c, d, km: d < 0),
        ("with the epicentre west of Greenwich", lambda a, b, c, d, km: b < 0),
        ("across Greenwich", lambda a, b, c, d, km: (b * d < 0) & (abs(b - d) < 180)),
        (None, lambda a, b, c, d, km: (km > 300) & (km < 400)),
    ],
)
def test_one_fault_has_one_place(place, condition):
    assert places(where(condition, lambda km: km + 1)) == [("breach", place)]


@pytest.mark.sweep
def test_a_rough_formula_hides_no_gross_fault():
    def rough(lat1, lon1, lat2, lon2):
        km = 1.003 * exact(lat1, lon1, lat2, lon2)
        return np.where((lat1 == 0) & (lat2 == 0), 20_004.0, km)

    assert places(rough) == [("breach", None), ("gross", "along the equator")]
    assert places(rough, None) == [("gross", "along the equator")]


@pytest.mark.sweep
def test_the_equator_fault_of_pymap3d_1_8_1(run, tmp_path):
    install = ["install", "-q", "--no-deps", "--target", tmp_path, "pymap3d==1.8.1"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    flags = ("--unit", "m", "--max-error", "1m", "--samples", 2000)
    result = run("audit", "pymap3d/vincenty.py:vdist", *flags)
    assert (result.status, "along the equator" in result.screen) == (1, True)


def test_the_lost_sign_of_minus_zero_degrees():
    def unsigned(*pair):
        return exact(*(np.where((x > -1) & (x < 0), -x, x) for x in pair))

    assert [place for _, place in places(unsigned)][:2] == [
        "with a point just south of the equator",
        "with a point just west of Greenwich",
    ]


@pytest.mark.sweep
def test_a_style_of_call_is_not_blamed_for_a_place_that_the_other_missed():
    finding = epiref.audit(FAULTS["bump at the epicentre"], "10 m", samples=20_000)
    assert (finding.verdict, "when called with" in finding.faults[0].sentence) == ("refuted", False)


@pytest.mark.parametrize(
    ("radius_km", "bound", "longest_km"),
    [
        (6371, "0.52%", 800),
        pytest.param(6378.137, "0.6%", 20_000, marks=pytest.mark.sweep),
        pytest.param(6367, "0.47%", 2000, marks=pytest.mark.sweep),
    ],
)
def test_a_smooth_error_is_given_no_place(radius_km, bound, longest_km):
    def sphere(*pair):
        return epiref.distance(*pair, "haversine") * radius_km / 6371

    domain = epiref.Domain(max_distance_km=longest_km, mean_lat_deg=(-70, 70))
    assert places(sphere, bound, domain=domain) == [("breach", None)]


def test_an_arccosine_is_not_said_to_fail_along_a_meridian():
    def by_colatitudes(lat1, lon1, lat2, lon2):
        p, q, gap = np.radians([90 - lat1, 90 - lat2, lon2 - lon1])
        return 6371 * np.arccos(np.cos(p) * np.cos(q) + np.sin(p) * np.sin(q) * np.cos(gap))

    finding = epiref.audit(by_colatitudes, samples=5000, effort="light")
    missing = [fault for fault in finding.faults if fault.kind == "no answer"]
    assert {fault.remedy.split()[0] for fault in missing} == {"Clamp"}


@pytest.mark.sweep
def test_an_arccosine_fails_at_its_two_ends_and_along_no_line():
    def cosine_law(lat1, lon1, lat2, lon2):
        p, q, dlon = np.radians([lat1, lat2, lon2 - lon1])
        return 6371 * np.arccos(np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(dlon))

    finding = epiref.audit(cosine_law, call="scalars")
    missing = {fault.place for fault in finding.faults if fault.kind == "no answer"}
    assert missing & {"near the antipode", "at exact antipodes"}
    assert not missing & {"along a meridian", "at opposite latitudes"}


@pytest.mark.sweep
def test_a_fault_between_east_and_west_may_be_a_missing_wrap():
    finding = epiref.audit(
        where(lambda a, b, c, d, km: b * d < 0, lambda km: km + 5),
        "1 m",
        effort="light",
        call="arrays",
    )
    assert finding.faults[0].place == "between east and west longitudes"
    assert "Wrap the longitude difference" in finding.causes[0].remedy
