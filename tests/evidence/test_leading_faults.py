"""The first pair shown is one that a network could have, and each pair lies in the place named."""

import re

import numpy as np
import pytest
from planted import BOUND, FAULTS, GEOD, exact, gap, where, with_azimuths

import epiref

LOCAL = epiref.Domain(max_distance_km=100)
NUMBER = r"(-?[\d,.]*\d)"
# What the words of each place mean, for a pair (a, b) to (c, d) of some length and azimuth.
MEANINGS = {
    "a point west of Greenwich": lambda a, b, c, d, km, az: min(b, d) < 0,
    "a point south of the equator": lambda a, b, c, d, km, az: min(a, c) < 0,
    "the epicentre west": lambda a, b, c, d, km, az: b < 0,
    "the station west": lambda a, b, c, d, km, az: d < 0,
    "the epicentre south": lambda a, b, c, d, km, az: a < 0,
    "the station south": lambda a, b, c, d, km, az: c < 0,
    "between east and west": lambda a, b, c, d, km, az: b * d <= 0,
    "across the equator": lambda a, b, c, d, km, az: a * c <= 0,
    "across Greenwich": lambda a, b, c, d, km, az: b * d <= 0 and abs(b - d) <= 180,
    "across 180°": lambda a, b, c, d, km, az: abs(b - d) >= 180,
    "just south": lambda a, b, c, d, km, az: -1 < a < 0 or -1 < c < 0,
    "just west": lambda a, b, c, d, km, az: -1 < b < 0 or -1 < d < 0,
    "equal latitudes": lambda a, b, c, d, km, az: abs(a - c) < 1e-9,
    "opposite latitudes": lambda a, b, c, d, km, az: a == -c,
    "along a meridian": lambda a, b, c, d, km, az: abs(np.sin(np.radians(b - d))) < 1e-9,
    "on the equator": lambda a, b, c, d, km, az: 0 in (a, c),
    "along the equator": lambda a, b, c, d, km, az: max(abs(a), abs(c)) < 1e-4,
    "on Greenwich": lambda a, b, c, d, km, az: 0 in (b, d),
    "on 180°": lambda a, b, c, d, km, az: 180 in (abs(b), abs(d)),
    "coincident": lambda a, b, c, d, km, az: km == 0,
    "near a pole": lambda a, b, c, d, km, az: max(abs(a), abs(c)) > 85,
    "on a pole": lambda a, b, c, d, km, az: 90 in (abs(a), abs(c)),
    "near the antipode": lambda a, b, c, d, km, az: km > 19_500,
    "exact antipodes": lambda a, b, c, d, km, az: a == -c and km > 20_003.9,
    "metres of the equator": lambda a, b, c, d, km, az: 0 < abs(a) < 1e-4 or 0 < abs(c) < 1e-4,
    "metres of Greenwich": lambda a, b, c, d, km, az: 0 < abs(b) < 1e-4 or 0 < abs(d) < 1e-4,
    "north or south": lambda a, b, c, d, km, az: abs(np.cos(np.radians(az))) > 0.96,
    "east or west": lambda a, b, c, d, km, az: abs(np.sin(np.radians(az))) > 0.96,
}


def pair_of(fault):
    return fault.example.lat1, fault.example.lon1, fault.example.lat2, fault.example.lon2


def limit_km(place):
    found = re.search(rf"under (?:about )?{NUMBER} (k?m)", place)
    return found and float(found[1].replace(",", "")) / (1 if found[2] == "km" else 1000)


def lies_in_its_place(fault):
    pair = pair_of(fault)
    km, azimuth, _ = with_azimuths(*pair)
    met = [test(*pair, km, azimuth) for words, test in MEANINGS.items() if words in fault.place]
    if limit := limit_km(fault.place):
        met.append(km < limit)
    ends = {"epicentre": [pair[:2]], "station": [pair[2:]], "points": [pair[:2], pair[2:]]}
    for end, lat, lon in re.findall(rf"(\w+) near \({NUMBER}, {NUMBER}\)", fault.place):
        met += [exact(*point, float(lat), float(lon)) < 900 for point in ends[end]]
    return bool(met) and all(met)


def could_be_real(fault):
    lat1, _, lat2, _ = pair = pair_of(fault)
    tiny = any(0 < abs(x) < 1e-4 for x in pair)
    return max(abs(lat1), abs(lat2)) <= 85 and exact(*pair) >= 0.1 and not tiny


def faults_of(function, bound=None, **options):
    faults = epiref.audit(function, bound, effort="light", call="arrays", **options).faults
    assert all(lies_in_its_place(fault) for fault in faults if fault.place), faults
    return faults


def cosine_rule(*pair):
    """In single precision, where the cosine cannot tell lines of 2 km from none."""
    lat1, lon1, lat2, lon2 = np.radians(np.array(pair, dtype=np.float32))
    cosine = np.cos(lat1) * np.cos(lat2) * np.cos(lon1 - lon2) + np.sin(lat1) * np.sin(lat2)
    return 6371 * np.arccos(np.minimum(np.maximum(cosine, -1), 1))


@pytest.mark.parametrize("options", [{}, {"domain": LOCAL}])
def test_rounding_on_short_lines_is_put_down_to_their_length_alone(options, seed):
    first = faults_of(cosine_rule, seed=seed, **options)[0]
    assert re.fullmatch(r"on lines under about [4-7] km", first.place)
    assert could_be_real(first)
    assert abs(first.example.relative_error) > 0.02


@pytest.mark.parametrize(
    ("place", "condition"),
    [
        ("on lines under about 40 km", lambda km, azimuth, lat2: km < 35),
        (
            "on lines under about 300 km with the station south of the equator",
            lambda km, azimuth, lat2: (km < 290) & (lat2 < 0),
        ),
        (
            "on lines under about 8 km that run nearly north or south",
            lambda km, azimuth, lat2: (km < 7.5) & (abs(np.sin(azimuth)) < 0.2),
        ),
        (
            "on lines that run nearly east or west",
            lambda km, azimuth, lat2: abs(np.cos(azimuth)) < 0.2,
        ),
    ],
)
def test_a_place_is_fitted_in_length_and_direction(place, condition):
    def holds(lat1, lon1, lat2, lon2, km):
        return condition(km, np.radians(GEOD.inv(lon1, lat1, lon2, lat2)[0]), lat2)

    first = faults_of(where(holds, lambda km: km + 0.5), "1 m")[0]
    # On short lines both ends are nearly always in one hemisphere.
    assert first.place in (place, place.replace("the station", "a point"))


def test_tiny_latitudes_follow_the_fault_that_a_network_meets():
    def wrong_sign(lat1, lon1, lat2, lon2):
        return np.where((lat1 > 0) & (lat1 < 1e-6), 20_015, cosine_rule(lat1, lon1, lat2, lon2))

    short, tiny = faults_of(wrong_sign, "1 km", domain=LOCAL)[:2]
    assert (limit_km(short.place) < 10, could_be_real(short)) == (True, True)
    assert tiny.place == "with a point within metres of the equator"
    assert tiny.example.error_km > 19_000


@pytest.mark.sweep
def test_a_pole_does_not_lead_where_ordinary_lines_fail_too():
    def no_cosine(lat1, lon1, lat2, lon2):
        return 111.2 * np.hypot(lat2 - lat1, gap(lon1, lon2))

    for bound in (None, "1 km"):
        assert could_be_real(faults_of(no_cosine, bound, domain=LOCAL)[0])


def test_a_peak_is_placed_and_measured_without_a_bound():
    def rough(*pair):
        km = exact(*pair)
        return km + np.where(km > 19_900, 3, 0.02 * np.sin(km))

    (fault,) = faults_of(rough)
    assert fault.sentence == "It errs by up to about 3 km near the antipode, and 20 m elsewhere."


def test_errors_of_code_that_returns_an_angle_are_angles():
    def angle(lat1, lon1, lat2, lon2):
        p, q = (np.arctan((1 - GEOD.f) ** 2 * np.tan(np.radians(x))) for x in (lat1, lat2))
        h = (
            np.sin((p - q) / 2) ** 2
            + np.cos(p) * np.cos(q) * np.sin(np.radians(lon1 - lon2) / 2) ** 2
        )
        degrees = np.degrees(2 * np.arcsin(np.sqrt(np.minimum(h, 1))))
        return degrees + np.where(degrees > 179, 0.5, 0.001)

    (fault,) = faults_of(angle, unit="deg")
    assert "0.5° (56 km) near the antipode, and 0.001° (" in fault.sentence


@pytest.mark.sweep
@pytest.mark.exhaustive
def test_the_pair_of_each_planted_fault_lies_in_the_place_named():
    found = [faults_of(function, BOUND) for function in FAULTS.values()]
    assert sum(fault.place is not None for faults in found for fault in faults) >= 15
    for faults in found:
        if any(map(could_be_real, faults)):
            assert could_be_real(faults[0]) or exact(*pair_of(faults[0])) == 0, faults
