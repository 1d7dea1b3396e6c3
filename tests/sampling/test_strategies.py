"""The public strategy."""

from random import Random

import planted
import pytest
from domains import DOMAINS, inside
from hypothesis import find, given, settings
from hypothesis import strategies as st

import epiref
from epiref.sampling.hard import KINDS
from epiref.testing import pairs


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


@pytest.mark.parametrize("start", range(8))
def test_a_failure_shrinks_to_round_numbers_at_its_edge(start):
    found = find(
        pairs(),
        lambda p: p[0] > 10 and p[3] < -20,
        settings=settings(max_examples=500),
        random=Random(start),
    )
    assert found == (11, 0, 0, -21)


def test_a_failure_shrinks_inside_its_kind():
    found = find(pairs(kind="antipodal"), lambda p: p[0] < -30, settings=settings(max_examples=500))
    assert found == (-31, 0, 31, 180)
