"""Code gets its true causes, the largest first, and no false one."""

import re

import numpy as np
import pytest
from patterned import ALTERED, RECIPES, WGS84, on_ellipsoid, on_sphere, patterned

import epiref
from epiref.plugins import registry

exact = on_ellipsoid(WGS84)


def audit(function, **options):
    return epiref.audit(function, effort="light", call="arrays", **options)


def kinds(finding):
    return [cause.kind for cause in finding.causes]


def marks(number):
    if (number < len(RECIPES) and number % 2 == 0) or number == 1:
        return []
    return [pytest.mark.sweep, *[pytest.mark.exhaustive] * (number >= 1.5 * len(RECIPES))]


@pytest.mark.parametrize(
    "number", [pytest.param(n, marks=marks(n)) for n in range(16 * len(RECIPES))]
)
def test_generated_code_gets_its_true_causes_and_no_other(number):
    check_causes(patterned(number))


def marks_of_altered(number):
    if number in (0, 8):
        return []
    return [pytest.mark.sweep, *[pytest.mark.exhaustive] * (number >= len(ALTERED))]


@pytest.mark.parametrize(
    "number", [pytest.param(n, marks=marks_of_altered(n)) for n in range(12 * len(ALTERED))]
)
def test_altered_code_gets_its_true_causes_and_no_other(number):
    check_causes(patterned(number, ALTERED))


def check_causes(made):
    # With no bound, a mirrored direction would be taken for another way of calling the code.
    bound = {"max_azimuth_error": 1} if "azimuth" in made.options.get("quantity", "") else {}
    finding = audit(made.function, **made.options, **bound)
    assert set(kinds(finding)) == made.kinds
    assert [c.size for c in finding.causes] == sorted(
        (c.size for c in finding.causes), reverse=True
    )
    assert not any("unexplained" in note for note in finding.notes)
    assert made.words in " ".join(cause.text for cause in finding.causes)
    for cause in finding.causes:
        assert (0 < len(cause.title) <= 56, cause.remedy.endswith(".")) == (True, True)
        assert cause.kind != "formula" or cause.method == made.method
        assert cause.kind != "place" or (made.place or made.words) in cause.text


BUILT_IN = [m.name for m in registry.built_in() if m.stages and m.name != "vincenty"]


@pytest.mark.parametrize(
    "name",
    [x if x in ("jma", "hypo71") else pytest.param(x, marks=pytest.mark.sweep) for x in BUILT_IN],
)
def test_a_copy_in_single_precision_is_recognised(name):
    method = registry.named(name)

    def copy(*pair):
        return np.float32(method.function(*map(np.float32, pair)))

    finding = audit(copy, domain=method.domain)
    assert "single-precision" in kinds(finding)
    assert any(
        re.search(rf"built-in (\w+ and )?{name}( and \w+)?\.", x.text) for x in finding.causes
    )


def test_the_sizes_and_the_budget_agree():
    """Across the equator, a sphere of 6371 km is too long by its ratio to a (1 − e²)."""

    def two_faults(*pair):
        return epiref.distance(*pair, "haversine") + 0.2 * (pair[2] < 0)

    finding = audit(two_faults, domain=epiref.Domain(max_distance_km=100, mean_lat_deg=(-5, 5)))
    sphere_km = 100 * (6371 / (6378.137 * (1 - WGS84.es)) - 1)
    assert kinds(finding) == ["sphere", "place"]
    assert [cause.size for cause in finding.causes] == pytest.approx([sphere_km, 0.2], rel=1e-3)
    assert finding.causes[1].text.endswith("it gives 200 m more than its other causes would.")
    at_worst = {
        kind: sum(row.at_worst_km for row in finding.budget if row.kind == kind)
        for kind in ("sphere", "place", None)
    }
    assert at_worst == pytest.approx({"sphere": sphere_km, "place": 0.2, None: 0}, abs=1e-3)
    assert sum(row.at_worst_km for row in finding.budget) == pytest.approx(finding.worst.error_km)


def wavy(*pair):
    return exact(*pair)[0] * (1 + 0.003 * np.sin(np.radians(3 * pair[0] + pair[3])))


@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize("longest_km", [10, 5000])
def test_an_unknown_formula_gets_no_cause_but_its_rounding(dtype, longest_km):
    domain = epiref.Domain(max_distance_km=longest_km)
    finding = audit(lambda *pair: wavy(*(x.astype(dtype) for x in pair)), domain=domain)
    assert kinds(finding) == ([] if dtype is float else ["single-precision"])
    assert all(cause.size < 0.006 for cause in finding.causes)
    assert "explain" in finding.notes[0]


@pytest.mark.parametrize(
    "function",
    [
        lambda *pair: exact(*pair)[0].round(3),
        lambda *pair: np.array([float(f"{km:.7g}") for km in exact(*pair)[0]]),
        lambda *pair: exact(*(x.round(4) for x in pair))[0],
        lambda *pair: exact(*(np.round(x * 60) / 60 for x in pair))[0],
    ],
)
def test_other_rounding_is_not_taken_for_single_precision(function):
    assert kinds(audit(function)) == []


def test_single_precision_is_seen_through_printed_digits():
    finding = audit(lambda *pair: exact(*map(np.float32, pair))[0].astype(float).round(4))
    assert kinds(finding) == ["single-precision"]


@pytest.mark.sweep
def test_a_fault_around_one_point_is_found_under_a_sphere():
    lines = on_sphere("geocentric", np.random.default_rng(0))

    def function(lat1, lon1, lat2, lon2):
        return lines(lat1, lon1, lat2, lon2)[0] + 3 * (np.hypot(lat1 - 24, lon1 - 121) < 5)

    finding = epiref.audit(function, samples=20_000, call="arrays")
    assert kinds(finding) == ["geocentric", "place"]
    assert "with the epicentre near (2" in finding.causes[1].text


SMALL_REGION = epiref.Domain(region=(135, 136, 35, 36))


def haversine(*pair):
    return epiref.distance(*pair, "haversine")


def test_a_rough_radian_is_a_sphere_and_no_flat_earth():
    finding = audit(
        lambda *pair: haversine(*np.degrees(np.array(pair) / 57.3)), domain=SMALL_REGION
    )
    assert (kinds(finding), "57.3000°" in finding.causes[0].text) == (["sphere"], True)


def test_an_unknown_formula_is_not_called_flat_because_its_region_is_small():
    def one_cosine(lat1, lon1, lat2, lon2):
        north, east = np.radians(lat2 - lat1) / 2, np.radians(lon2 - lon1) / 2
        return 12742 * np.arcsin(
            np.hypot(np.sin(north), np.cos(np.radians(lat1 + 0.01)) * np.sin(east) * (1 + north))
        )

    assert kinds(audit(one_cosine, domain=SMALL_REGION)) == []


def test_two_earths_that_both_fit_are_both_named():
    finding = audit(lambda *pair: haversine(*pair).round(2), domain=SMALL_REGION)
    assert kinds(finding) == ["sphere"]
    assert "too coarse here to rule out another Earth (flat Earth" in finding.causes[0].text


def test_lines_on_which_it_is_exact_are_no_further_fault():
    def switching(*pair):
        km = exact(*pair)[0]
        return np.where(km < 100, km, haversine(*pair))

    finding = audit(switching, domain=epiref.Domain(max_distance_km=1000))
    assert (kinds(finding), finding.notes) == (["sphere"], ())


@pytest.mark.sweep
def test_single_precision_is_seen_through_two_decimals():
    def rounded(*pair):
        return exact(*map(np.float32, pair))[0].astype(float).round(2)

    finding = epiref.audit(rounded, samples=2000, call="arrays")
    assert kinds(finding) == ["single-precision"]


@pytest.mark.sweep
def test_single_precision_is_seen_between_doubles():
    def function(*pair):
        return 6378.137 * np.float32(haversine(*pair) / 6371).astype(float)

    finding = audit(function)
    assert (kinds(finding), finding.notes) == (["sphere", "single-precision"], ())


@pytest.mark.sweep
def test_metres_turned_into_miles_are_not_taken_for_single_precision():
    assert kinds(audit(lambda *pair: haversine(*pair).round(3) * 1.000123456)) == ["sphere"]


@pytest.mark.sweep
def test_a_swap_accounts_for_the_longitudes_that_are_refused():
    def function(lat1, lon1, lat2, lon2):
        return exact(lat1, lon1, lon2, lat2)[0]

    (cause,) = audit(function).causes
    assert "station's latitude and longitude. That is also why it gives no answer" in cause.text


def test_a_destination_past_180_gets_a_note():
    def function(lat, lon, azimuth, km):
        change, lat, _ = WGS84.fwd(0 * lon, lat, azimuth, 1000 * km)
        return lat, lon + change

    finding = audit(function, max_error="1 m", quantity="destination")
    assert (finding.verdict, finding.causes) == ("confirmed", ())
    assert "it gives 181° for -179°" in finding.notes[0]


@pytest.mark.sweep
@pytest.mark.parametrize("km", [0.0, 2.0, 250.0])
def test_a_constant_is_not_taken_for_a_wrong_scale(km):
    assert kinds(audit(lambda lat1, *_: np.full_like(lat1, km), max_error=1)) == []


@pytest.mark.sweep
def test_a_lost_term_is_not_taken_for_mistakes_of_units():
    finding = audit(lambda lat1, lon1, lat2, lon2: 111.2 * abs(lat2 - lat1), max_error=1)
    assert kinds(finding) == ["slip", "sphere"]
    assert "Δλ is left out" in finding.causes[0].text


@pytest.mark.sweep
@pytest.mark.parametrize("km", [30.0, 700.0])
def test_a_fault_at_coincident_points_is_not_taken_for_a_clamp(km):
    def function(*pair):
        true_km = exact(*pair)[0]
        return np.where(true_km == 0, km, true_km)

    titles = [cause.title for cause in audit(function, samples=500).causes]
    assert titles == ["A fault at coincident points"]


@pytest.mark.parametrize(
    ("east_km", "title"),
    [
        (111.0, "A flat Earth without the cosine"),
        (88.5, "A fixed 88.5 km in a degree of longitude"),
    ],
)
def test_a_map_that_does_not_wrap_is_not_said_to_swap_or_to_fail_around_a_point(east_km, title):
    def function(lat1, lon1, lat2, lon2):
        return np.hypot(111 * (lat2 - lat1), east_km * (lon2 - lon1))

    domain = epiref.Domain(max_distance_km=250, mean_lat_deg=(-42, -33))
    finding = audit(function, domain=domain, max_error="1 km")
    across, flat = finding.causes
    assert (across.title, flat.title[: len(title)]) == ("A fault across 180°", title)
    assert {fault.remedy for fault in finding.faults} == {None}


def haversine_with(alter_dlat, alter_dlon):
    def distance(lat1, lon1, lat2, lon2):
        dlat, dlon = np.radians([alter_dlat(lat2 - lat1), alter_dlon(lon2 - lon1)])
        cosines = np.cos(np.radians(lat1)) * np.cos(np.radians(lat2))
        term = np.sin(dlat / 2) ** 2 + cosines * np.sin(dlon / 2) ** 2
        return 2 * 6378.137 * np.arcsin(np.sqrt(term))

    return distance


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("function", "slips"),
    [
        (haversine_with(np.positive, np.trunc), ["A slip: Δλ is cut to whole degrees"]),
        (haversine_with(np.trunc, np.positive), ["A slip: Δφ is cut to whole degrees"]),
        # On the shorter lines this leaves Δλ out, but that is not what the code does.
        (haversine_with(np.positive, lambda x: 2 * np.round(x / 2)), []),
    ],
)
def test_a_slip_is_named_only_if_it_holds_on_long_lines_too(function, slips):
    domain = epiref.Domain(max_distance_km=300, mean_lat_deg=(-50, 50))
    finding = audit(function, max_error=1, domain=domain)
    assert [cause.title for cause in finding.causes if cause.kind == "slip"] == slips


@pytest.mark.parametrize("form", [tuple, lambda x: dict(zip(("dist", "az"), x, strict=True))])
def test_a_wrong_distance_is_not_given_up_for_its_azimuth(form):
    """If its arguments were in radians, this code's azimuth would be right."""

    def flat(lat1, lon1, lat2, lon2):
        east, north = 111.2 * (lon2 - lon1) * np.cos(lat2), 111.2 * (lat2 - lat1)
        return form((np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360))

    domain = epiref.Domain(max_distance_km=150, region=(5, 20, 36, 47))
    finding = audit(flat, max_error=1, domain=domain)
    assert (finding.hint, kinds(finding)[0]) == (None, "degrees-for-radians")


@pytest.mark.sweep
def test_the_short_answer_says_when_the_causes_miss_most_of_the_error():
    sphere = haversine_with(np.positive, np.positive)

    def rippled(lat1, lon1, lat2, lon2):
        km = sphere(lat1, lon1, lat2, lon2)
        return km + 30 * np.maximum(np.sin(7 * km) * np.sin(lat1), 0) ** 4

    answer = str(audit(rippled, domain=epiref.Domain(max_distance_km=400)))
    (size_km,) = re.findall(r"No known cause +([\d.]+) km", answer)
    assert 25 < float(size_km) < 33
