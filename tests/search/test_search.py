"""The checker itself: it must be fair, find what is planted, and clear what is exact."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import planted
import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import find, given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

import epiref
from epiref import Domain
from epiref.earth.ellipsoid import WGS84
from epiref.sampling.fair import _thinning, fair_lines
from epiref.sampling.hard import KINDS
from epiref.sampling.space import Space
from epiref.testing import pairs

DOMAINS = {
    "globe": Domain(),
    "taiwan": Domain(max_distance_km=500, mean_lat_deg=(18, 30)),
    "fiji": Domain(region=(175, -175, -22, -12)),
    "ring": Domain(min_distance_km=3000, max_distance_km=9000, mean_lat_deg=(-60, -50)),
    "antipodes": Domain(min_distance_km=19_950),
    "pole": Domain(max_distance_km=200, region=(-180, 180, 88, 90)),
    "parallel": Domain(max_distance_km=50, mean_lat_deg=(35, 35)),
}


def inside(domain, lat1, lon1, lat2, lon2):
    """The limits, written out again, with a micrometre of slack."""
    km, mean = planted.exact(lat1, lon1, lat2, lon2), (np.asarray(lat1) + lat2) / 2
    low, high = domain.mean_lat_deg or (-90, 90)
    good = (km >= domain.min_distance_km - 1e-9) & (km <= (domain.max_distance_km or 1e5) + 1e-9)
    good &= (mean >= low - 1e-9) & (mean <= high + 1e-9)
    west, east, south, north = domain.region or (-180, 180, -90, 90)
    for lat, lon in ((lat1, lon1), (lat2, lon2)):
        good &= (lat >= south) & (lat <= north) & (np.abs(lon) <= 180)
        good &= (lon - west) % 360 <= ((east - west) % 360 or 360)
    return good


@pytest.mark.parametrize("name", planted.FAULTS)
def test_a_default_audit_refutes_the_planted_fault(name, seed):
    function = planted.FAULTS[name]
    finding = epiref.audit(function, planted.BOUND, seed=seed)
    assert finding.verdict == "refuted"
    pair = finding.counterexample.pair
    try:
        km = function(*np.array(pair)[:, None])[0]
    except ValueError:
        km = math.nan
    assert not abs(km - Geodesic.WGS84.Inverse(*pair)["s12"] / 1000) <= 0.01


def test_exact_code_is_confirmed(seed):
    finding = epiref.audit(
        planted.with_azimuths, "100 nm", max_azimuth_error_deg=1e-6, require=["all"], seed=seed
    )
    assert (finding.verdict, finding.passed, finding.diagnosis) == ("confirmed", True, ())
    assert [law.holds for law in finding.properties] == [True] * 9


@pytest.mark.parametrize("name", DOMAINS)
def test_the_search_stays_inside_the_domain(name):
    def guarded(*pair):
        return np.where(inside(DOMAINS[name], *pair), planted.exact(*pair), np.nan)

    finding = epiref.audit(guarded, "1 mm", DOMAINS[name], samples=2000)
    assert (finding.verdict, finding.fair_pairs) == ("confirmed", 2000)


def test_the_search_reaches_the_corner_of_a_domain():
    def tilted(lat1, lon1, lat2, lon2):
        return planted.exact(lat1, lon1, lat2, lon2) * (1 + (lat1 + lat2) / 2 * 1e-6)

    finding = epiref.audit(tilted, 0.01, DOMAINS["taiwan"], samples=2000)
    assert finding.worst.error_km == pytest.approx(500 * 30e-6, rel=1e-5)
    assert finding.holds_to_km == pytest.approx(0.01 / 30e-6, rel=1e-3)
    assert finding.holds_to_lat_deg == pytest.approx(20, abs=0.02)


def by_area(rng, count, south=-90, north=90):
    """Latitudes from the closed form of the ellipsoid's area."""
    lat, e = np.linspace(south, north, 20_001), math.sqrt(WGS84.e2)
    sin = np.sin(np.radians(lat))
    area = sin / (1 - (e * sin) ** 2) + np.arctanh(e * sin) / e
    return np.interp(rng.uniform(area[0], area[-1], count), area, lat)


@pytest.mark.parametrize(
    ("name", "lats", "lons"),
    [
        ("globe", (-90, 90), (-180, 180)),
        ("fiji", (-22, -12), (175, 185)),
        ("ring", (-90, -10), (-180, 180)),
        ("pole", (88, 90), (-180, 180)),
    ],
)
def test_fair_samples_match_plain_rejection(name, lats, lons):
    rng, count = np.random.default_rng(1), 300_000
    lon1, lon2 = (rng.uniform(*lons, (2, count)) + 180) % 360 - 180
    plain = np.array([by_area(rng, count, *lats), lon1, by_area(rng, count, *lats), lon2])
    plain = plain[:, inside(DOMAINS[name], *plain)]
    ours = fair_lines(Space(DOMAINS[name], WGS84), rng, count)
    assert ours.distance_km == pytest.approx(planted.exact(*ours.pairs), abs=1e-10, rel=0)
    for mine, theirs in zip(
        (*ours.pairs, ours.distance_km), (*plain, planted.exact(*plain)), strict=True
    ):
        assert ks_2samp(mine, theirs).pvalue > 1e-3


def test_the_thinning_is_the_reduced_length():
    rng, radius = np.random.default_rng(0), WGS84.a_km**2 / WGS84.b_km
    lat, azimuth, km = rng.uniform((-90, -180, 200), (90, 180, 19_970), (200, 3)).T
    lines = (
        Geodesic.WGS84.Direct(p, 0, a, s * 1000, Geodesic.ALL)
        for p, a, s in zip(lat, azimuth, km, strict=True)
    )
    share = _thinning(WGS84, radius, np.sin(np.radians(lat)), azimuth, km / radius)
    assert share * radius * np.sin(km / radius) == pytest.approx(
        [x["m12"] / 1000 for x in lines], abs=0.3
    )


def test_statistics_come_from_fair_samples_alone():
    """sin(latitude) is nearly uniform by area, so each figure has a closed form."""

    def leaning(lat1, lon1, lat2, lon2):
        return planted.exact(lat1, lon1, lat2, lon2) + (1 + np.sin(np.radians(lat1))) / 2

    finding = epiref.audit(leaning, 0.75, samples=200_000)
    figures = (
        finding.bias_km,
        finding.rms_km,
        finding.share_over_bound,
        *finding.percentiles_km.values(),
    )
    assert figures == pytest.approx([0.5, 3**-0.5, 0.25, 0.5, 0.9, 0.95, 0.99, 0.999], abs=0.004)
    assert [band.max_km for band in finding.where.by_latitude] == pytest.approx(
        [(1 + math.sin(math.radians(band.high))) / 2 for band in finding.where.by_latitude],
        abs=0.001,
    )


def test_the_same_finding_wherever_it_runs():
    from distributed import Client

    factor = 1.001

    def audit(**how):
        return epiref.audit(
            lambda *pair: planted.GEOD.inv(*pair)[2] * factor,
            1,
            order="lonlat",
            unit="m",
            samples=140_000,
            **how,
        )

    alone = audit(jobs=1)
    assert audit(jobs=3) == alone
    assert audit(jobs=1, seed=1) != alone
    with ThreadPoolExecutor(2) as threads:
        assert audit(executor=threads) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert audit(executor=processes) == alone
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        assert audit(executor=client.get_executor()) == alone


def test_platforms_without_fork(run, monkeypatch):
    arguments = ("audit", f"{planted.__file__}:single", "--samples", 1000, "--format", "json")
    forked = run(*arguments, "--jobs", 2)
    monkeypatch.setattr("epiref.running.workers.FORKS", False)
    assert run(*arguments, "--jobs", 2).out == forked.out != ""


@pytest.mark.parametrize("name", DOMAINS)
@given(st.data())
def test_the_strategy_stays_inside_the_domain(name, data):
    assert inside(DOMAINS[name], *data.draw(pairs(DOMAINS[name])))


RELATIONS = {
    "coincident": lambda a, b, c, d: (a, b) == (c, d),
    "tiny": lambda *pair: planted.exact(*pair) < 2,
    "antipodal": lambda a, b, c, d: a == -c and planted.gap(b, d) > 180 - 1e-12,
    "near-antipodal": lambda *pair: planted.exact(*pair) > 19_600,
    "polar": lambda a, b, c, d: 90 in (abs(a), abs(c)),
    "equatorial": lambda a, b, c, d: a == c == 0,
    "meridional": lambda a, b, c, d: abs(planted.gap(b, d) - 90) > 90 - 1e-12,
    "equal-latitudes": lambda a, b, c, d: a == c,
    "antimeridian": lambda a, b, c, d: abs(b - d) >= 180,
    "greenwich": lambda a, b, c, d: b * d <= 0 and abs(b - d) <= 180,
    "whole-degrees": lambda *pair: all(x == round(x) for x in pair),
}


@pytest.mark.parametrize("kind", RELATIONS)
@given(st.data())
def test_each_kind_is_what_it_says(kind, data):
    assert RELATIONS[kind](*data.draw(pairs(kind=kind)))


def test_the_strategy_shrinks_and_refuses_the_impossible():
    assert all(x == round(x) for x in find(pairs(), lambda pair: True))
    assert all(kind in pairs.__doc__ for kind in KINDS)
    with pytest.raises(epiref.EpirefError, match="no antipodal pair"):
        pairs(DOMAINS["taiwan"], "antipodal")
