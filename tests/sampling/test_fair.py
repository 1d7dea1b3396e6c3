"""Fair samples are even by area."""

import math

import numpy as np
import planted
import pytest
from domains import DOMAINS, inside
from geographiclib.geodesic import Geodesic
from scipy.stats import ks_2samp

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import WGS84
from epiref.sampling.fair import fair_lines, generator, reduced_length_ratio
from epiref.sampling.space import Space


def by_area(rng, count, south=-90, north=90):
    """Latitudes from the closed form of the ellipsoid's area."""
    lat, e = np.linspace(south, north, 20_001), math.sqrt(WGS84.e2)
    sin = np.sin(np.radians(lat))
    area = sin / (1 - (e * sin) ** 2) + np.arctanh(e * sin) / e
    return np.interp(rng.uniform(area[0], area[-1], count), area, lat)


@pytest.mark.parametrize(
    ("name", "lats", "lons", "stratified"),
    [
        ("globe", (-90, 90), (-180, 180), False),
        ("globe", (-90, 90), (-180, 180), True),
        ("fiji", (-22, -12), (175, 185), False),
        ("fiji", (-22, -12), (175, 185), True),
        ("ring", (-90, -10), (-180, 180), False),
        ("pole", (88, 90), (-180, 180), False),
    ],
)
@pytest.mark.parametrize("count", [30_000, pytest.param(300_000, marks=pytest.mark.sweep)])
def test_fair_samples_match_plain_rejection(name, lats, lons, stratified, count):
    rng = np.random.default_rng(1)
    lon1, lon2 = (rng.uniform(*lons, (2, count)) + 180) % 360 - 180
    plain = np.array([by_area(rng, count, *lats), lon1, by_area(rng, count, *lats), lon2])
    plain = plain[:, inside(DOMAINS[name], *plain)]
    ours = fair_lines(Space(DOMAINS[name], WGS84), rng, count, stratified=stratified)
    assert ours.size == len(set(ours.lat1)) == len(set(ours.distance_km)) == count
    assert abs(ours.distance_km - planted.exact(*ours.pairs)).max() <= 1e-10
    for mine, theirs in zip(
        (*ours.pairs, ours.distance_km), (*plain, planted.exact(*plain)), strict=True
    ):
        assert ks_2samp(mine, theirs).pvalue > 1e-3


def test_the_reduced_length_agrees_with_geographiclib():
    rng, radius = np.random.default_rng(0), WGS84.a_km**2 / WGS84.b_km
    lat, azimuth, km = rng.uniform((-90, -180, 200), (90, 180, 19_970), (200, 3)).T
    lines = (
        Geodesic.WGS84.Direct(p, 0, a, s * 1000, Geodesic.ALL)
        for p, a, s in zip(lat, azimuth, km, strict=True)
    )
    share = reduced_length_ratio(WGS84, radius, np.sin(np.radians(lat)), azimuth, km / radius)
    assert share * radius * np.sin(km / radius) == pytest.approx(
        [x["m12"] / 1000 for x in lines], abs=0.3
    )


def test_stratified_samples_give_a_closer_mean():
    """The mean of sin²φ by area, from the closed form of the area."""
    edges = np.sin(np.radians(np.linspace(-90, 90, 20_001)))
    middles = (edges[1:] + edges[:-1]) / 2
    right = np.average(middles**2, weights=np.diff(edges) / (1 - WGS84.e2 * middles**2) ** 2)

    def miss(stratified):
        rngs, space = map(np.random.default_rng, range(12)), Space(DOMAINS["globe"], WGS84)
        lats = [fair_lines(space, rng, 8**4, stratified=stratified).lat2 for rng in rngs]
        return np.sqrt(np.mean((np.mean(np.sin(np.radians(lats)) ** 2, axis=1) - right) ** 2))

    assert miss(stratified=True) < 0.7 * miss(stratified=False)


@pytest.mark.parametrize("towards", [-np.inf, np.inf])
def test_the_same_samples_are_accepted_on_a_processor_with_another_last_bit(monkeypatch, towards):
    def drawn():
        space = Space(Domain(max_distance_km=300), WGS84)
        chunks = (fair_lines(space, generator(0, "fair", n), 65_536) for n in range(4))
        return [lines.lat1.sum() for lines in chunks]

    def other_cos(angle):
        """A cosine whose last bit is off for about half of all angles."""
        value = cos(angle)
        return np.where(angle * 1000 % 1 < 0.5, np.nextafter(value, towards), value)

    here, cos = drawn(), np.cos
    monkeypatch.setattr(np, "cos", other_cos)
    assert drawn() == here
