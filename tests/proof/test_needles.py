"""A fault on a patch too small for any sample is found by the prover."""

import math

import numpy as np
import pytest
from attempts import LOCAL, close, error_km, hubeny, proof_of, slow

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.pairs import wrap
from epiref.methods.haversine import haversine


def test_a_narrow_fault_in_short_arrays_alone_is_met():
    def faulty(lat1, lon1, lat2, lon2):
        is_short = len(lat1) > 1 and not list(lat1)[3:]
        return hubeny(lat1, lon1, lat2, lon2) + (abs(lat1 - 24.123015) < 5e-6) * is_short

    proof = proof_of(faulty, LOCAL, 0.1)
    assert (proof.proved, proof.reason[:19]) == (False, "the bound is broken")


def planted(where):
    """A fault of 1 km, in a formula that is otherwise good to a few metres on `LOCAL`."""
    return lambda *pair: hubeny(*pair) + np.where(where(*pair), 1.0, 0.0)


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
@pytest.mark.sweep
def test_a_needle_at_a_singular_place_is_found(where):
    def function(*pair):
        return haversine(*pair) + np.where(where(*pair), 5000.0, 0.0)

    assert proof_of(function, GLOBE, 1000, most_boxes=100_000).breach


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
