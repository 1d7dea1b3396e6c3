"""The checker itself: it must be fair, find what is planted, and clear what is exact."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import planted
import pytest
from domains import DOMAINS, inside
from geographiclib.geodesic import Geodesic

import epiref


def assert_refuted(name, **options):
    function = planted.FAULTS[name]
    finding = epiref.audit(function, planted.BOUND, **options)
    assert finding.verdict == "refuted"
    pair = finding.counterexample.pair
    try:
        km = function(*np.array(pair)[:, None])[0]
    except ValueError:
        km = math.nan
    assert not abs(km - Geodesic.WGS84.Inverse(*pair)["s12"] / 1000) <= 0.01


def assert_exact_code_confirmed(**options):
    finding = epiref.audit(
        planted.with_azimuths, "100 nm", max_azimuth_error_deg=1e-6, require=["all"], **options
    )
    assert (finding.verdict, finding.passed, finding.diagnosis) == ("confirmed", True, ())
    assert [law.name for law in finding.properties if not law.holds] == ["broadcasts"]  # as pyproj
    assert len(finding.properties) == 11


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.exhaustive] if number % 4 else [])
        for number, name in enumerate(planted.FAULTS)
    ],
)
def test_a_default_audit_refutes_the_planted_fault(name, seed):
    assert_refuted(name, seed=seed)


@pytest.mark.parametrize(
    "name",
    [
        "fallback on the equator, far west",
        "antipode, from the south-west",
        "lines of 1 to 2 m, going south",
        "coincident, in the south-west",
        "longitude not wrapped",
        "single precision",
        "station on the south pole",
        "sign lost within a degree of Greenwich",
        "equal longitudes, short and northward",
        "latitude equal to longitude",
    ],
)
def test_a_small_audit_refutes_the_planted_fault(name):
    assert_refuted(name, effort="light", call="arrays")


@pytest.mark.sweep
def test_a_default_audit_confirms_exact_code(seed):
    assert_exact_code_confirmed(seed=seed)


def test_a_small_audit_confirms_exact_code():
    assert_exact_code_confirmed(effort="light")


@pytest.mark.sweep
@pytest.mark.parametrize("name", DOMAINS)
def test_the_search_stays_inside_the_domain(name):
    def guarded(*pair):
        return np.where(inside(DOMAINS[name], *pair), planted.exact(*pair), np.nan)

    finding = epiref.audit(guarded, "1 mm", DOMAINS[name], effort="light")
    assert (finding.verdict, finding.fair_pairs) == ("confirmed", 2000)


@pytest.mark.sweep
def test_the_search_reaches_the_corner_of_a_domain():
    def tilted(lat1, lon1, lat2, lon2):
        return planted.exact(lat1, lon1, lat2, lon2) * (1 + (lat1 + lat2) / 2 * 1e-6)

    finding = epiref.audit(tilted, 0.01, DOMAINS["taiwan"], effort="light")
    assert finding.worst.error_km == pytest.approx(500 * 30e-6, rel=1e-5)
    assert finding.holds_to_km == pytest.approx(0.01 / 30e-6, rel=1e-3)
    assert finding.holds_to_lat_deg == pytest.approx(20, abs=0.02)


@pytest.mark.sweep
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


@pytest.fixture
def audit_in_chunks():
    """A small audit of a closure, in enough chunks for several workers to share."""
    factor = 1.001

    def metres(*pair):
        return planted.GEOD.inv(*pair)[2] * factor

    return partial(
        epiref.audit,
        metres,
        1,
        order="lonlat",
        unit="m",
        samples=70_000,
        call="arrays",
        effort="light",
    )


@pytest.mark.sweep
def test_the_same_finding_for_any_jobs_or_threads(audit_in_chunks):
    alone = audit_in_chunks(jobs=1)
    assert audit_in_chunks(jobs=3) == alone
    assert audit_in_chunks(jobs=1, seed=1) != alone
    with ThreadPoolExecutor(2) as threads:
        assert audit_in_chunks(executor=threads) == alone


@pytest.mark.sweep
def test_the_same_finding_in_a_pool_or_on_a_cluster(audit_in_chunks):
    from distributed import Client

    alone = audit_in_chunks(jobs=1)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert audit_in_chunks(executor=processes) == alone
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        assert audit_in_chunks(executor=client.get_executor()) == alone


@pytest.mark.sweep
def test_platforms_without_fork(run, monkeypatch):
    arguments = ("audit", f"{planted.__file__}:single", "--samples", 1000, "--format", "json")
    forked = run(*arguments, "--jobs", 2)
    monkeypatch.setenv("EPIREF_FORK", "0")
    assert run(*arguments, "--jobs", 2).out == forked.out != ""
