"""A place knows its lines, and gets its words apart from that."""

import pickle

import numpy as np
import pytest

from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.evidence.faults.sentences import describe_place
from epiref.sampling.space import Space
from epiref.search.places import AroundPoints, FittedPlace, LengthRange, NamedPlace, Scatter

PAIRS = {
    "north 2 km": (24, 121, 24.018, 121),
    "east 3 km": (-33, 151, -33, 151.032),
    "equator 1113 km": (0, 175, 0, -175),
    "Taipei to Sydney": (25, 121.5, -33.9, 151.2),
}


@pytest.fixture(scope="module")
def lines():
    return Space(GLOBE, WGS84).solve(Pairs.of(list(PAIRS.values())))


@pytest.mark.parametrize(
    ("place", "words", "contained"),
    [
        (NamedPlace.ACROSS_180, "across 180°", ["equator 1113 km"]),
        (FittedPlace(4), "on lines under about 4 km", ["north 2 km", "east 3 km"]),
        (
            FittedPlace(8000, NamedPlace.EPICENTRE_SOUTH),
            "on lines under about 8,000 km with the epicentre south of the equator",
            ["east 3 km"],
        ),
        (
            FittedPlace(np.inf, NamedPlace.EAST_OR_WEST),
            "on lines that run nearly east or west",
            ["east 3 km", "equator 1113 km"],
        ),
        (
            AroundPoints(station=(-30.0, 150.0)),
            "with the station near (-30.0, 150.0)",
            ["east 3 km", "Taipei to Sydney"],
        ),
        (
            AroundPoints((23.5, 120.0), (-30.0, 150.0)),
            "with the epicentre near (23.5, 120.0) and the station near (-30.0, 150.0)",
            ["Taipei to Sydney"],
        ),
        (
            AroundPoints((23.5, 120.0), (23.5, 120.0), is_one_point=True),
            "with both points near (23.5, 120.0)",
            ["north 2 km"],
        ),
        (LengthRange(2.5, 900), "on some lines of 2.5 km to 900 km", ["east 3 km"]),
        (LengthRange(0, 2.5), "on some lines of up to 2.5 km", ["north 2 km"]),
        (Scatter.MOST_LINES, "on most lines", list(PAIRS)),
    ],
)
def test_the_lines_and_the_words_of_a_place(lines, place, words, contained):
    assert np.array(list(PAIRS))[place.contains(lines)].tolist() == contained
    assert describe_place(place) == words
    assert pickle.loads(pickle.dumps(place)) == place  # as workers send it


def test_every_named_place_has_a_test(lines):
    assert {place.contains(lines).shape for place in NamedPlace} == {(len(PAIRS),)}
