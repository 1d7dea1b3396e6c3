"""The samples past the first million are stratified, and that must lose nothing."""

from dataclasses import replace

import numpy as np
import planted
import pytest

from epiref.earth.domain import GLOBE
from epiref.plugins.quantities import DISTANCE
from epiref.plugins.signature import Calling
from epiref.running import foreign
from epiref.running.host import hosting
from epiref.running.workers import Workers
from epiref.search.panel import try_panels
from epiref.verdicts.plan import make_job
from epiref.verdicts.request import Request


@pytest.fixture
def early_bulk(monkeypatch):
    monkeypatch.setattr("epiref.search.sources.EARLY_SAMPLES", 4096)
    monkeypatch.setattr("epiref.search.sources.BUDGET_SAMPLES", 4096)
    with hosting():
        yield


def leaning(lat1, lon1, lat2, lon2):
    """sin(latitude) is nearly uniform by area, so the error is uniform from 0 to 1 km."""
    return planted.exact(lat1, lon1, lat2, lon2) + (1 + np.sin(np.radians(lat1))) / 2


def scanned(function, jobs=1):
    method = foreign.resolve(function, Calling(call="arrays"))
    job = make_job(method, Request(max_error_km=0.75), GLOBE)
    job = replace(job, effort=replace(job.effort, samples=42_000, chunk=8**4, hard=0, short=0))
    return try_panels([[job]], Workers(jobs))[job].tallies[DISTANCE]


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
