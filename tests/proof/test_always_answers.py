"""That every pair gets an answer is proved, or refuted however narrow the gap."""

from dataclasses import replace

import numpy as np
import pytest
from attempts import LOCAL, hubeny, proof_of, slow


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
