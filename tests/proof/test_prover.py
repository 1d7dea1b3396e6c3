"""The prover proves what is true, and never what is false."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs, wrap
from epiref.methods.haversine import haversine
from epiref.methods.hsu import TAIWAN
from epiref.plugins import registry
from epiref.proof import pace, prover
from epiref.proof.prover import prove
from epiref.proof.tracing.tracer import trace
from epiref.running.workers import Workers
from epiref.sampling.space import Space
from epiref.search.grading import truth

LOCAL = Domain(min_distance_km=20, max_distance_km=100, mean_lat_deg=(20, 30))
hubeny = registry.named("hubeny").function


def proof_of(
    function, domain, bound_km, relative=None, *, seen=0.0, workers=None, scalars=False, **options
):
    """The prover's result, and what the real function's answers to its questions showed.

    `lower_km` is their largest error. `breach` says whether one broke the bound, and `pair` is the
    furthest over it, or else the one that erred most.
    """
    ellipsoid, asked = WGS84, [Pairs.of([])]
    if isinstance(function, str):
        function, ellipsoid = registry.named(function).function, registry.named(function).ellipsoid

    def answers(pairs):
        if scalars:
            return np.array([answer_or_nan(function, *row) for row in np.transpose(pairs).tolist()])
        with np.errstate(all="ignore"):
            return function(*pairs)

    def answer(pairs):
        asked.append(pairs)
        return answers(pairs)

    traced, space = trace(function, "scalars" if scalars else "arrays"), Space(domain, ellipsoid)
    proof = prove(traced, space, bound_km, relative, seen, answer, workers or Workers(), **options)
    lines = space.solve(Pairs.join(asked))
    if not lines.size:
        return SimpleNamespace(**vars(proof), breach=False)
    assert space.holds(lines).all()
    true_km = truth("distance", lines, ellipsoid, options.get("angular", False))
    errors = np.nan_to_num(abs(answers(lines.pairs) - true_km))
    over = errors - (bound_km or np.inf) - (relative or 0) * true_km
    breach = over.max() > 0
    pair = lines.pairs.row(np.argmax(over if breach else errors))
    missing = np.isnan(answers(lines.pairs)).any()
    return SimpleNamespace(
        **vars(proof), missing=missing, lower_km=max(seen, errors.max()), breach=breach, pair=pair
    )


def answer_or_nan(function, *pair):
    try:
        return float(function(*pair))
    except (ValueError, TypeError, AssertionError):
        return math.nan


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.sweep)


def error_km(function, pair, ellipsoid=WGS84):
    true_km = Geodesic(ellipsoid.a_m, ellipsoid.f).Inverse(*pair)["s12"] / 1000
    with np.errstate(all="ignore"):
        return float(function(*Pairs.of([pair]))[0]) - true_km


def test_a_narrow_fault_in_short_arrays_alone_is_met():
    def faulty(lat1, lon1, lat2, lon2):
        is_short = len(lat1) > 1 and not list(lat1)[3:]
        return hubeny(lat1, lon1, lat2, lon2) + (abs(lat1 - 24.123015) < 5e-6) * is_short

    proof = proof_of(faulty, LOCAL, 0.1)
    assert (proof.proved, proof.reason[:19]) == (False, "the bound is broken")


@pytest.fixture
def unprobed(monkeypatch):
    """With no first look at the real function, only the boxes can find a breach."""
    monkeypatch.setattr(prover._ProofRun, "try_each_branch", lambda run: None)


@pytest.mark.parametrize(("name", "worst_km"), [("hsu", 0.08915), slow("richter", 0.07715)])
def test_hsus_claim_is_proved_to_two_percent(name, worst_km):
    proof = proof_of(name, TAIWAN, 0.1, seen=worst_km, tighten=0.02)
    assert (proof.proved, proof.reason, proof.breach) == (True, None, False)
    assert proof.always_answers
    assert worst_km <= proof.upper_km <= 1.02 * worst_km


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "band"), [("richter", (30, 40)), ("hsu-nearest", (18, 30))])
def test_a_refuted_claim_is_proved_where_it_holds(name, band):
    assert proof_of(name, Domain(max_distance_km=458, mean_lat_deg=band), 0.1).proved
    assert proof_of(name, Domain(max_distance_km=460, mean_lat_deg=band), 0.1).breach


def test_with_no_bound_the_worst_error_is_bracketed():
    # On a meridian the error is s (1 − 6371/M), and M is least at the equator.
    proof = proof_of(haversine, replace(LOCAL, mean_lat_deg=(-10, 10)), None)
    worst_km = 100 * (6371 / 6335.439 - 1)
    assert proof.lower_km <= worst_km <= proof.upper_km <= 1.01 * proof.lower_km
    assert abs(error_km(haversine, proof.pair)) == pytest.approx(proof.lower_km)


@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize(("relative", "proved"), [(0.0056, True), (0.0055, False)])
def test_a_mixed_bound(relative, proved):
    """The worst share is 0.5613%, and 5 m is 0.005% of 100 km."""
    proof = proof_of(haversine, replace(LOCAL, mean_lat_deg=(-10, 10)), 0.005, relative)
    assert (proof.proved, proof.breach) == (proved, not proved)


@pytest.mark.sweep
def test_an_angle_is_judged_against_the_angle_at_the_centre():
    assert proof_of("geocentric", LOCAL, 0.005, angular=True).proved
    assert proof_of("geocentric", LOCAL, 0.005).breach
    assert proof_of("haversine", LOCAL, 0.005, angular=True).breach


def planted(where):
    """A fault of 1 km, in a formula that is otherwise good to a few metres on `LOCAL`."""
    return lambda *pair: hubeny(*pair) + np.where(where(*pair), 1.0, 0.0)


def close(value, to, width=1e-6):
    return abs(value - to) < width


def bump(lat1, lon1, lat2, lon2):
    """A smooth one, some 100 m wide in three directions."""
    offsets = lat1 - 24.31, lat2 - 24.77, wrap(lon2 - lon1) + 0.42
    return hubeny(lat1, lon1, lat2, lon2) + np.exp(-sum(x * x for x in offsets) / 1e-6)


NEEDLES = {
    "westward only": planted(lambda a, b, c, d: close(d - b, -0.4) & (c > a)),
    "southward only": planted(lambda a, b, c, d: close(c - a, -0.4) & (d > b)),
    "eastward across 180°": planted(lambda a, b, c, d: close(d - b, -359.6)),
    "westward across 180°": planted(lambda a, b, c, d: close(d - b, 359.6)),
    "from one longitude": planted(lambda a, b, c, d: close(b, 37.123)),
    "to one longitude": planted(lambda a, b, c, d: close(d, -101.7, 1e-4)),
    "on 180° itself": planted(lambda a, b, c, d: b == -180),
    "at one latitude": planted(lambda a, b, c, d: close(a, 25.0331)),
    "at one pair": planted(
        lambda a, b, c, d: (
            close(a, 24.3, 1e-3)
            & close(b, 121.1, 1e-3)
            & close(c, 24.7, 1e-3)
            & close(d, 121.5, 1e-3)
        )
    ),
    "where there is NaN": planted(lambda a, b, c, d: np.isnan(np.sqrt(abs(a - 25.03) - 1e-5))),
    "a bump": bump,
}


SLOW_NEEDLES = {
    "at one pair",
    "on 180° itself",
    "southward only",
    "westward across 180°",
    "at one latitude",
    "from one longitude",
}


@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize("name", [slow(name) if name in SLOW_NEEDLES else name for name in NEEDLES])
def test_a_needle_is_found(name):
    proof = proof_of(NEEDLES[name], LOCAL, 0.5, most_boxes=100_000)
    assert (proof.proved, proof.breach, proof.upper_km) == (False, True, None)
    assert abs(error_km(NEEDLES[name], proof.pair)) > 0.5


def test_a_needle_behind_an_if_is_found():
    def scalar(lat1, lon1, lat2, lon2):
        east = (lon2 - lon1 + 180) % 360 - 180
        km = 111.2 * math.hypot(east * math.cos(math.radians(lat1 + lat2) / 2), lat2 - lat1)
        if lat2 == 25.033:
            km += 1
        return km

    proof = proof_of(scalar, LOCAL, 0.5, scalars=True)
    assert proof.breach
    assert proof.pair[2] == 25.033


@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize(
    ("region", "lon", "inside"),
    [
        slow((178, -179, 20, 22), -179.5, True),
        ((178, -179, 20, 22), -178.9, False),
        ((-180, -178, 20, 22), 180, True),
        slow((120, 122, 20, 22), 122, True),
        slow((120, 122, 20, 22), 122.001, False),
    ],
)
def test_a_needle_counts_only_inside_the_region(region, lon, inside):
    domain = Domain(region=region, min_distance_km=50, max_distance_km=100)
    proof = proof_of(planted(lambda a, b, c, d: close(d, lon)), domain, 0.5)
    assert (proof.proved, proof.breach) == (not inside, inside)


@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize(
    "where",
    [
        lambda a, b, c, d: (c > 89.9999) & close(d - b, 123, 0.01),
        lambda a, b, c, d: close(a + c, 0, 1e-3) & close(d - b, -179.9, 1e-3),
        slow(lambda a, b, c, d: (a == c) & (b == d)),
    ],
    ids=["pole", "antipode", "one point"],
)
def test_a_needle_at_a_singular_place_is_found(where):
    def function(*pair):
        return haversine(*pair) + np.where(where(*pair), 5000.0, 0.0)

    assert proof_of(function, GLOBE, 1000, most_boxes=100_000).breach


def test_longitudes_from_0_to_360_cost_no_extra_dimension():
    domain = replace(LOCAL, min_distance_km=50, mean_lat_deg=(24, 26))
    proof = proof_of(lambda a, b, c, d: hubeny(a, b % 360, c, d % 360), domain, 0.01)
    assert proof.proved
    assert proof.boxes < 2 * proof_of(hubeny, domain, 0.01).boxes


def test_an_untraced_branch_matters_only_where_it_is_reached():
    def function(*pair):
        return hubeny(*pair) + (
            math.gamma(pair[0][0]) if len(pair[0]) == 1 and pair[0][0] > 60 else 0
        )

    assert proof_of(function, LOCAL, 0.5).proved
    proof = proof_of(function, replace(LOCAL, mean_lat_deg=(50, 70)), 0.5)
    assert not proof.proved
    assert "math.gamma, which cannot be traced (test_prover.py, line" in proof.reason


@pytest.mark.parametrize("name", ["karney", "kawabata-solved", "vincenty"])
def test_compiled_and_converging_methods_are_not_proved(name):
    proof = proof_of(name, GLOBE, 1.0)
    assert (proof.proved, proof.breach) == (False, False)
    assert ", line " in proof.reason


def test_a_division_by_zero_ends_the_proof_early():
    proof = proof_of("andoyer", replace(LOCAL, min_distance_km=0), 1.0, most_boxes=20_000)
    assert "cannot be bounded closely enough near" in proof.reason


@pytest.mark.parametrize("sizes", [range(1, 2), range(1000, 9999)], ids=["alone", "in a batch"])
def test_a_trace_that_is_wrong_on_a_narrow_branch_is_found_out(sizes):
    def narrow(lat1, lon1, lat2, lon2):
        return close(lat1, 25.03, 1e-9) & close(lon2 - lon1, 0.4, 1e-9)

    def answer(pairs):
        return hubeny(*pairs) + 1e-6 * narrow(*pairs) * (pairs.size in sizes)

    code = trace(lambda *pair: hubeny(*pair) + 0 * narrow(*pair), "arrays")
    proof = prove(code, Space(LOCAL, WGS84), 0.5, None, 0.0, answer, Workers())
    assert "at (25.03" in proof.reason
    assert "is not its trace's" in proof.reason


def test_a_fault_on_very_long_arrays_is_not_proved():
    proof = proof_of(lambda *pair: hubeny(*pair) + (len(pair[0]) > 10**6 and 1.0), LOCAL, 0.5)
    assert "length of the array, or on the other pairs in it (test_prover.py" in proof.reason


def in_zones(measure, low, high):
    def function(*pair):
        km = hubeny(*pair)
        return km if measure(km, *pair) < low or measure(km, *pair) > high else None

    return function


@pytest.mark.parametrize(
    ("measure", "low", "high"),
    [
        (lambda km, a, b, c, d: a, 24.5, 24.5),
        (lambda km, a, b, c, d: (a + c) / 2, 22.1234567, 22.1234567 + 1e-13),
        (lambda km, a, b, c, d: km, 61.7, 61.7 + 1e-11),
    ],
)
def test_zones_that_do_not_meet_are_refuted_however_narrow_the_gap(measure, low, high):
    proof = proof_of(in_zones(measure, low, high), LOCAL, 0.5, scalars=True)
    assert (proof.proved, proof.always_answers, proof.missing) == (False, False, True)


@pytest.mark.sweep
@pytest.mark.usefixtures("unprobed")
def test_the_boxes_alone_find_a_gap():
    function = in_zones(lambda km, a, b, c, d: a, 24.5, 24.50001)
    proof = proof_of(function, LOCAL, 0.5, scalars=True)
    assert (proof.proved, proof.always_answers) == (False, False)


def by_cosines(lat1, lon1, lat2, lon2, limit=np.inf):
    p, q, east = np.radians([lat1, lat2, lon2 - lon1])
    cosine = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(east)
    return 6371 * np.arccos(np.clip(cosine, -limit, limit))


@pytest.mark.parametrize(
    ("limit", "shortest_km", "always"), [(np.inf, 0, False), (1, 0, True), slow(np.inf, 20, True)]
)
def test_an_arccosine_answers_if_it_is_clipped_or_kept_from_short_lines(limit, shortest_km, always):
    domain = replace(LOCAL, min_distance_km=shortest_km)
    proof = proof_of(lambda *pair: by_cosines(*pair, limit), domain, 5.0)
    assert (proof.proved, proof.always_answers) == (always, always)


@pytest.mark.parametrize(("limit_km", "always"), [slow(100.1, True), (101, True), (99.9999, False)])
def test_a_raise_counts_only_inside_the_domain(limit_km, always):
    def function(*pair):
        if (km := hubeny(*pair)) > limit_km:
            raise ValueError("too long")
        return km

    proof = proof_of(function, LOCAL, 0.5, scalars=True, most_boxes=30_000)
    assert (proof.proved, proof.always_answers) == (always, always)


@pytest.mark.sweep
def test_a_raise_on_the_very_edge_leaves_the_bound_proved():
    def function(*pair):
        if (mean := (pair[0] + pair[2]) / 2) > 30:
            raise ValueError(f"{mean:.1f} is too far north")
        return hubeny(*pair)

    proof = proof_of(function, LOCAL, 0.5, scalars=True)
    assert (proof.proved, proof.always_answers) == (True, None)


def test_a_percent_of_an_angle_is_of_that_angle():
    """At the equator the angle, in km, is 0.11% under the geodesic."""
    domain = Domain(min_distance_km=90, max_distance_km=100, mean_lat_deg=(-1, 1))
    geocentric = registry.named("geocentric").function

    def function(*pair):
        return geocentric(*pair) * 1.1

    assert proof_of(function, domain, 1e-9, 0.10005, angular=True).proved
    assert proof_of(function, domain, 1e-9, 0.09995, angular=True).breach


def test_an_upper_limit_under_an_error_seen_is_no_result():
    proof = proof_of(hubeny, LOCAL, 0.5, seen=1.0)
    assert (proof.proved, proof.upper_km) == (False, None)


def test_the_limit_on_boxes_ends_a_proof_or_only_its_tightening(monkeypatch):
    assert "more than 500 boxes" in proof_of(hubeny, LOCAL, 0.01, most_boxes=500).reason
    monkeypatch.setattr(prover, "_TIGHTEN_BOXES", 500)
    proof = proof_of(hubeny, LOCAL, 0.01, tighten=0.02)
    assert proof.proved
    assert 1.02 * proof.lower_km < proof.upper_km <= 0.01


def test_boxes_that_are_not_closing_end_the_proof_early(monkeypatch):
    monkeypatch.setattr(pace.Pace, "is_hopeless", True)
    assert "the boxes are not closing, as near (" in proof_of(hubeny, LOCAL, 0.01).reason


def test_a_rate_that_falls_fast_is_not_hopeless():
    closing_in, steady = pace.Pace(10**6), pace.Pace(10**6)
    for power in range(3, 6):
        closing_in.add(pace.STRETCH, 10.0**-power)
        steady.add(pace.STRETCH, 1e-3)
    assert (closing_in.is_hopeless, steady.is_hopeless) == (False, True)


def test_jobs_change_nothing_and_the_bar_runs_to_its_end():
    domain, bar = Domain(min_distance_km=3000, max_distance_km=12_000), []
    watched = Workers(progress=lambda _, done, total: bar.append(done / total))
    one = proof_of(haversine, domain, 45, workers=watched)
    assert one.proved
    assert one == proof_of(haversine, domain, 45, workers=Workers(2))
    assert bar == sorted(bar)
    assert bar[-1] == 1


def worst_by_search(method, domain):
    """A lower limit on the worst error, from random lines."""
    rng, space = np.random.default_rng(0), Space(domain, method.ellipsoid)
    lat, east = rng.uniform(*space.latitudes, 20_000), rng.uniform(-1, 1, 20_000)
    north = np.clip(lat + rng.uniform(-1, 1, 20_000) * space.lat_reach_deg, -90, 90)
    lines = space.pull_in(Pairs(lat, 0 * lat, north, east * space.lon_reach_deg(lat)))
    lines = lines.take(space.holds(lines))
    return float(np.nanmax(abs(method.function(*lines.pairs) - lines.distance_km)))


PROVABLE = [
    *("andoyer", "geocentric", "haversine", "hsu", "hsu-nearest", "hubeny", "hypo71", "hypodd"),
    *("jma", "jma-bessel", "kawabata", "kawabata-series", "kawabata-tables", "masui"),
    *("masui-bessel", "richter", "rika-nenpyo", "sphere"),
]


@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize(
    "name",
    [
        slow(n) if n.startswith(("jma-", "kawabata-", "masui-", "rika", "hypo")) else n
        for n in PROVABLE
    ],
)
def test_no_method_is_proved_one_percent_under_its_worst_error(name):
    domain = Domain(min_distance_km=300, max_distance_km=500, region=(120, 126, 21, 27))
    proof = proof_of(name, domain, 0.99 * worst_by_search(registry.named(name), domain))
    assert (proof.proved, proof.breach) == (False, True)


@pytest.mark.sweep
@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize("name", PROVABLE)
def test_no_method_is_proved_one_percent_under_its_worst_error_on_its_whole_domain(name):
    method = registry.named(name)
    proof = proof_of(
        name, method.domain, 0.99 * worst_by_search(method, method.domain), most_boxes=4000
    )
    assert not proof.proved


@pytest.mark.sweep
@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize(("bound_km", "proved"), [(38.2, True), (37.8, False)])
def test_haversine_on_the_globe(bound_km, proved):
    proof = proof_of(haversine, GLOBE, bound_km)
    assert (proof.proved, proof.breach) == (proved, not proved)
    assert proof.always_answers or not proved


@pytest.mark.sweep
@pytest.mark.usefixtures("unprobed")
@pytest.mark.parametrize("number", range(2))
def test_a_needle_at_a_random_pair_is_found(number):
    rng = np.random.default_rng(number)
    pair = rng.uniform(-1, 1, 4) * [90, 180, 90, 180]
    if number % 2:
        pair[2:] = np.clip(rng.normal(-pair[0], 2), -90, 90), wrap(rng.normal(pair[1] + 180, 2))

    def function(*given):
        near = [close(x, to, 1e-3) for x, to in zip(given, pair, strict=True)]
        return haversine(*given) + np.where(near[0] & near[1] & near[2] & near[3], 5000.0, 0.0)

    assert proof_of(function, GLOBE, 1000, most_boxes=200_000).breach
