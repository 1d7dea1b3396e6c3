"""The shortest breach of code whose error jumps, against a scan of the jumps themselves."""

from functools import cache

import numpy as np
import pytest
from planted import exact
from pyproj import Geod

import epiref
from epiref.methods.hsu import hsu_nearest


@cache
def shortest_at_the_steps_km():
    """Of Hsu's table. Between two steps the error is monotonic in latitude, so a step is worst."""
    halves = np.arange(18 * 60, 30 * 60) + 0.5
    steps = np.concatenate([halves - 1e-9, halves + 1e-9]) / 60
    coarse = breaches_km(steps, np.arange(0, 91, 10))
    return breaches_km(steps[np.argsort(coarse)[:5]], np.arange(0, 90.1, 0.2)).min()


def breaches_km(mean_lats, turns_deg):
    """For each mean latitude, the shortest line that errs by 100 m, by bisection on its span."""
    mean, turn = np.meshgrid(mean_lats, np.radians(turns_deg))
    sound, broken = np.full(mean.shape, 3.0), np.full(mean.shape, 6.0)
    for _ in range(18):
        span = (sound + broken) / 2
        north, east = span * np.cos(turn) / 2, span * np.sin(turn)
        km = Geod(ellps="intl").inv(0 * east, mean - north, east, mean + north)[2] / 1000
        breaks = abs(hsu_nearest(mean - north, 0 * east, mean + north, east) - km) > 0.1
        sound, broken = np.where(breaks, sound, span), np.where(breaks, span, broken)
    return np.where(broken < 6, km, np.inf).min(axis=0)


@pytest.mark.sweep
@pytest.mark.parametrize("seed_used", range(3))
def test_hsus_table_read_to_the_nearest_minute(seed_used):
    finding = epiref.audit("hsu-nearest", "100 m", seed=seed_used)
    assert shortest_at_the_steps_km() == pytest.approx(458.66, abs=0.01)
    assert finding.holds_to_km == pytest.approx(shortest_at_the_steps_km(), abs=0.1)


@pytest.mark.sweep
@pytest.mark.parametrize("share_of_lat1", [0, 0.5, 1])
def test_a_jump_at_either_end_or_the_middle(share_of_lat1, seed):
    """The error is at most 0.001 of the length: just under 40°, on lines 1 radian from north."""

    def stepped(lat1, lon1, lat2, lon2):
        lat = share_of_lat1 * lat1 + (1 - share_of_lat1) * lat2
        turn = np.arctan2(lon2 - lon1, lat2 - lat1)
        worst = np.where(lat < 40, (lat - 30) / 10, 0) * np.cos(turn - 1) ** 2
        return exact(lat1, lon1, lat2, lon2) * (1 + 0.001 * worst)

    domain = epiref.Domain(max_distance_km=500, mean_lat_deg=(33, 45))
    finding = epiref.audit(stepped, "200 m", domain=domain, samples=2000, call="arrays", seed=seed)
    assert 200 <= finding.holds_to_km < 200.1
