"""Properties that fail through rounding, and what is said of the conventions of directions."""

import numpy as np
import pytest
from planted import GEOD

import epiref
from epiref import Domain


def audit(function, **options):
    return epiref.audit(function, samples=200, effort="light", jobs=1, call="arrays", **options)


def broken(finding):
    return {each.name: each for each in finding.properties if not each.holds}


def in_single(lat1, lon1, lat2, lon2):
    return (np.radians(np.float32(x)) for x in (lat1, lat2, np.float32(lon2) - np.float32(lon1)))


def haversine(*pair):
    p, q, gap = in_single(*pair)
    h = np.sin((q - p) / 2) ** 2 + np.cos(p) * np.cos(q) * np.sin(gap / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(np.minimum(h, 1)))


def cosines(*pair):
    p, q, gap = in_single(*pair)
    cosine = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(gap)
    return 6371 * np.arccos(np.clip(cosine, -1, 1))


@pytest.mark.parametrize(
    ("function", "longest_km", "name", "words"),
    [
        (haversine, 100, "longitude-shift", "a longitude past 128° in steps of 1.7 m"),
        (haversine, None, "longitude-shift", "That is rounding"),
        (cosines, None, "zero-at-same-point", "an arccosine or arcsine"),
    ],
)
def test_rounding_explains_a_property_that_still_fails(function, longest_km, name, words):
    finding = audit(function, domain=Domain(max_distance_km=longest_km), require=["all"])
    assert not finding.passed
    assert all(each.only_rounding for each in broken(finding).values())
    assert words in broken(finding)[name].example.detail


def with_fault(function, where, km):
    return lambda *pair: function(*pair) + np.float32(km) * where(*pair)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        # An arccosine could lose as much here, but this code has none.
        (with_fault(haversine, lambda a, b, c, d: (a == c) & (b == d), 0.3), "zero-at-same-point"),
        (with_fault(haversine, lambda a, b, c, d: b > 100, 0.04), "longitude-shift"),
        (with_fault(cosines, lambda a, b, c, d: a > c, 0.2), "symmetric"),
    ],
)
def test_a_real_fault_in_single_precision_is_not_excused(function, name):
    found = broken(audit(function, domain=Domain(max_distance_km=300)))[name]
    assert not found.only_rounding
    assert "rounding" not in found.example.detail


def directions(lat1, lon1, lat2, lon2):
    return GEOD.inv(lon1, lat1, lon2, lat2)[:2]


def test_a_folded_azimuth_is_not_called_a_convention():
    finding = audit(lambda *x: (directions(*x)[0] + 90) % 180 - 90, quantity="azimuth")
    assert (finding.notes, finding.conventions) == ((), ("azimuth in ±180°",))


def test_an_azimuth_just_past_180_is_told_once():
    finding = audit(lambda *x: directions(*x)[0] * (1 + 2e-7), quantity="azimuth")
    detail = broken(finding)["azimuth-range"].example.detail
    assert "180.000036°, which is past" in detail
    assert finding.notes == ("No known pattern explains the error of its azimuth.",)
    assert finding.conventions == ("azimuth in ±180°",)


def test_a_final_azimuth_is_called_so():
    finding = audit(lambda *x: directions(*x)[1] % 360 - 180, quantity="final-azimuth")
    assert finding.notes == (
        "Its final azimuth runs from −180° to 180°, which is a convention and no fault.",
    )


def test_a_direction_on_a_pole_that_ignores_the_longitude_gets_a_note():
    def due_south_from_the_pole(lat1, *others):
        return np.where(lat1 == 90, 180, directions(lat1, *others)[0] % 360)

    finding = audit(due_south_from_the_pole, quantity="azimuth", max_azimuth_error=0.001)
    (note,) = finding.notes
    assert finding.verdict == "confirmed"
    assert "at (90, 0) to (60, 40) it gives 180°, for 140°" in note
