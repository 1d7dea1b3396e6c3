"""The properties `broadcasts` and `integers`."""

import math
import os
import time

import numpy as np
import pytest
from planted import GEOD

import epiref
from epiref import Domain
from epiref.plugins import registry

BOTH = ("broadcasts", "integers")


def solved(lat1, lon1, lat2, lon2):
    lat1, lon1, lat2, lon2 = np.array(np.broadcast_arrays(lat1, lon1, lat2, lon2), dtype=float)
    azimuth, _, metres = GEOD.inv(lon1, lat1, lon2, lat2)
    return np.divide(metres, 1000), azimuth


def km(*pair):
    return solved(*pair)[0]


def ahead(*departure):
    lat, lon, azimuth, length_km = np.array(np.broadcast_arrays(*departure), dtype=float)
    return GEOD.fwd(lon, lat, azimuth, length_km * 1000)[1::-1]


def audit(function, **options):
    return epiref.audit(function, samples=200, effort="light", jobs=1, **options)


def named(finding, name):
    return next((each for each in finding.properties if each.name == name), None)


def slant(lat1, lon1, depth_m, lat2, lon2):
    return np.hypot(km(lat1, lon1, lat2, lon2), depth_m / 1000)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda a, b, c, d: km(d, c, b, a) * 1000, {"order": "lon2,lat2,lon1,lat1", "unit": "m"}),
        (lambda *x: dict(zip(("s", "az"), solved(*x), strict=True)), {"pick": "s"}),
        (lambda *x: np.array(solved(*x)).T, {"domain": Domain(max_distance_km=150)}),
        (lambda *x: np.column_stack(solved(*x)), {"longitudes": "0:360"}),
        (
            lambda a, b, c, d: solved(a, -b, c, -d)[1],
            {"quantity": "azimuth", "west_positive": True},
        ),
        (slant, {"quantity": "hypocentral", "order": "lat1,lon1,depth_m,lat2,lon2"}),
        (ahead, {"quantity": "destination", "max_error": "1 mm"}),
    ],
)
def test_right_code_keeps_both(function, options):
    assert audit(function, require=BOTH, **options).passed


@pytest.mark.sweep
@pytest.mark.parametrize("name", [method.name for method in registry.built_in()])
def test_no_built_in_breaks_either(name):
    assert not [x for x in audit(name).properties if x.name in BOTH and not x.holds]


@pytest.mark.sweep
def test_an_exception_fails_by_name_but_not_under_all():
    options = {"order": "lonlat", "pick": 2, "unit": "m", "call": "arrays"}
    lenient = audit(GEOD.inv, require=["all"], **options)
    assert (lenient.passed, named(lenient, "broadcasts").only_raises) == (True, True)
    assert not any("On a pole" in note for note in lenient.notes)
    assert not audit(GEOD.inv, require=["broadcasts"], **options).passed


def shortest_list(*pair):
    count = min(np.size(each) for each in pair)
    return km(*(np.ravel(each)[:count] for each in pair))


def first_event_only(lat1, lon1, lat2, lon2):
    if np.ndim(lat1) == 2:
        lat1 = np.full_like(lat1, lat1[0, 0])
    return km(lat1, lon1, lat2, lon2)


def azimuth_in_the_type_given(*pair):
    length_km, azimuth = solved(*pair)
    return length_km, np.asarray(azimuth).astype(np.result_type(*pair))


def points_in_their_own_type(start, end):
    return type(start[0])(km(*start, *end))


def ahead_in_the_type_of_distance(*departure):
    return np.array(ahead(*departure)).astype(np.result_type(departure[3]))


@pytest.mark.parametrize(
    ("name", "function", "options", "words"),
    [
        ("broadcasts", shortest_list, {}, "gives 1 value for 17 pairs"),
        ("broadcasts", first_event_only, {"domain": Domain(max_distance_km=30)}, "a column of"),
        ("integers", azimuth_in_the_type_given, {}, "gives 38° as the azimuth"),
        ("integers", points_in_their_own_type, {}, "given as ints, but 143.321578 km for floats"),
        ("integers", ahead_in_the_type_of_distance, {"quantity": "destination"}, "gives a point"),
    ],
)
def test_a_wrong_number_fails_all_but_not_the_verdict(name, function, options, words):
    finding = audit(function, max_error="1 m", require=["all"], **options)
    assert (finding.verdict, [x.name for x in finding.failures]) == ("confirmed", [name])
    assert words in named(finding, name).example.detail


@pytest.mark.parametrize(
    "mishap", [lambda: os._exit(3), pytest.param(lambda: time.sleep(60), marks=pytest.mark.sweep)]
)
def test_a_hang_or_crash_there_leaves_the_audit_whole(mishap):
    def fragile(lat1, lon1, lat2, lon2):
        if np.ndim(lat1) == 2 or np.result_type(lat1).kind == "i":
            mishap()
        return km(lat1, lon1, lat2, lon2)

    finding = audit(fragile, max_error="1 m", require=["all"], timeout_s=0.5, call="arrays")
    assert (finding.verdict, finding.passed, finding.untested) == ("confirmed", True, 0)
    assert [x.name for x in finding.properties if x.only_raises] == list(BOTH)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("function", "options", "left_out"),
    [
        (lambda *x: km(*map(np.degrees, x)), {"angles": "rad"}, "integers"),
        (km, {"latitudes": "geocentric"}, "integers"),
        (km, {"domain": Domain(region=(139.2, 139.21, 35.2, 35.21))}, "integers"),
        (lambda *x: float(km(*map(math.fsum, zip(x)))), {}, "broadcasts"),
    ],
)
def test_what_is_not_owed_is_left_out(function, options, left_out):
    held = {x.name: x.holds for x in audit(function, **options).properties if x.name in BOTH}
    assert held == {name: True for name in BOTH if name != left_out}
