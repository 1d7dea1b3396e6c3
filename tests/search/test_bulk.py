"""The samples past the first million are stratified and sifted, and that must lose nothing."""

from dataclasses import replace

import numpy as np
import planted
import pytest
from domains import DOMAINS

from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import WGS84
from epiref.plugins.bounds import Bound
from epiref.plugins.signature import Calling
from epiref.running import foreign
from epiref.running.host import hosting
from epiref.running.workers import Workers
from epiref.sampling.fair import fair_lines
from epiref.sampling.space import Space
from epiref.search.grading import Batch, Graded
from epiref.search.scan import scan
from epiref.search.tallies.frame import LEVELS_KM, Frame
from epiref.search.tallies.tally import Tally
from epiref.verdicts.plan import make_job
from epiref.verdicts.request import Request

ERRORS = {
    "noise": lambda x, rng: 10 ** rng.normal(-4, 1.5, x.size),
    "by length": lambda x, rng: x.distance_km * rng.uniform(-0.004, 0.004, x.size),
    "polar": lambda x, rng: np.tan(np.radians(x.lat1)) ** 2 * rng.random(x.size) / 50,
    "ties": lambda x, rng: rng.integers(0, 3, x.size) / 2,
    "gaps": lambda x, rng: np.where(rng.random(x.size) < 2e-4, np.nan, rng.random(x.size)),
}


@pytest.mark.parametrize("bound", [None, Bound(0.5), Bound(0.001, 0.003)])
@pytest.mark.parametrize("domain", ["globe", "taiwan"])
@pytest.mark.parametrize("errors", ERRORS)
def test_a_sieve_leaves_the_tally_as_it_would_have_been(errors, domain, bound):
    rng, space = np.random.default_rng(0), Space(DOMAINS[domain], WGS84)
    frame = Frame.over(*space.latitudes, "distance", bound, LEVELS_KM)

    def batch(count):
        lines = fair_lines(space, rng, count)
        error, km = ERRORS[errors](lines, rng), lines.distance_km
        graded = Graded(lines, km + error, error, km)
        return Batch(graded, np.ones(count, dtype=bool), lines.take(slice(0)), {})

    first = batch(20_000)
    plain, sifted = (Tally.of(first, frame, "fair", census=False) for _ in range(2))
    sieve = sifted.sieve()
    for later in [batch(4000) for _ in range(5)]:
        plain.add(Tally.of(later, frame, "fair", census=False))
        sifted.add(Tally.of(later, frame, "fair", census=False, sieve=sieve))
    for part in ("by_distance", "by_cell"):
        np.testing.assert_equal(vars(getattr(sifted, part)), vars(getattr(plain, part)))
    assert sorted(sifted.leaders.lines.lon1) == sorted(plain.leaders.lines.lon1)
    np.testing.assert_equal(sifted.histogram, plain.histogram)
    assert (sifted.fair_sum, sifted.fair_over) == (plain.fair_sum, plain.fair_over)


@pytest.fixture
def early_bulk(monkeypatch):
    monkeypatch.setattr("epiref.search.scan.SIDE_SAMPLES", 4096)
    monkeypatch.setattr("epiref.search.scan.BUDGET_SAMPLES", 4096)
    with hosting():
        yield


def leaning(lat1, lon1, lat2, lon2):
    """sin(latitude) is nearly uniform by area, so the error is uniform from 0 to 1 km."""
    return planted.exact(lat1, lon1, lat2, lon2) + (1 + np.sin(np.radians(lat1))) / 2


def scanned(function, jobs=1):
    method = foreign.resolve(function, Calling(call="arrays"))
    job = make_job(method, Request(max_error_km=0.75), GLOBE)
    job = replace(job, effort=replace(job.effort, samples=42_000, chunk=8**4, hard=0, short=0))
    return scan([job], Workers(jobs))[0]["distance"]


def test_the_bulk_feeds_the_statistics_whatever_the_jobs(early_bulk):
    tally, shared = scanned(leaning), scanned(leaning, jobs=2)
    assert tally.fair == 42_000
    figures = np.array([tally.fair_sum, tally.by_cell.squares.sum(), tally.fair_over]) / tally.fair
    assert figures == pytest.approx([1 / 2, 1 / 3, 1 / 4], abs=0.003)
    assert shared.fair_sum == tally.fair_sum
    np.testing.assert_equal(shared.leaders.error, tally.leaders.error)


def test_arrays_that_are_cut_short_still_give_fair_statistics(early_bulk, monkeypatch):
    def raising(lat1, lon1, lat2, lon2):
        if (abs(lon2 - 50) < 2).any():
            raise ValueError
        return leaning(lat1, lon1, lat2, lon2)

    monkeypatch.setattr("epiref.running.failures._MOST_FAILURES", 5)
    tally = scanned(raising)
    assert tally.untested > 30_000
    assert tally.fair_sum / tally.by_cell.count.sum() == pytest.approx(0.5, abs=0.02)
