"""The prover proves what is true, and never what is false."""

import math
from dataclasses import replace

import numpy as np
import pytest
from attempts import LOCAL, close, error_km, hubeny, proof_of, slow

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.methods.haversine import haversine
from epiref.methods.hsu import TAIWAN
from epiref.plugins import registry
from epiref.proof import prover
from epiref.proof.branch_and_bound import BOXES_PER_RATE, Pace
from epiref.proof.prover import prove
from epiref.proof.tracing.tracer import trace
from epiref.running.workers import Workers
from epiref.sampling.space import Space


@pytest.mark.sweep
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


@pytest.mark.sweep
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
    monkeypatch.setattr(Pace, "is_hopeless", True)
    assert "the boxes are not closing, as near (" in proof_of(hubeny, LOCAL, 0.01).reason


def test_a_rate_that_falls_fast_is_not_hopeless():
    closing_in, steady = Pace(10**6), Pace(10**6)
    for power in range(3, 6):
        closing_in.add(BOXES_PER_RATE, 10.0**-power)
        steady.add(BOXES_PER_RATE, 1e-3)
    assert (closing_in.is_hopeless, steady.is_hopeless) == (False, True)


@pytest.mark.sweep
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
