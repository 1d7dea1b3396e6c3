"""No generated program with a fault is proved, and most of their fault-free twins are."""

from collections import Counter

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from programs import BOUND_KM, DOMAIN, twins

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.proof.pieces import replay
from epiref.proof.prover import prove
from epiref.proof.traces import Refusal
from epiref.proof.tracing.tracer import trace
from epiref.running.workers import Workers
from epiref.sampling.space import Space

OTHERS = [(24.97, 121.5, 24.5, 121.2), (24.5, 121.1, 24.02, 121.5), (24.5, 121.8, 24.98, 121.5)]


def real_answers(program):
    """Its answers in first calls on the planted pair: alone, and among others in several ways."""
    pair = program.pair
    arrays = [[pair], [pair, *OTHERS], [pair] * 7, [*OTHERS * 20, pair, OTHERS[0]]]
    rows = [row for array in arrays for row in array]
    values = np.concatenate([program.answers(np.transpose(array)) for array in arrays])
    return Pairs.of(rows), values


def is_faulty(pairs, values):
    rows = [pairs.row(index) for index in range(pairs.size)]
    true_km = {row: Geodesic.WGS84.Inverse(*row)["s12"] / 1000 for row in set(rows)}
    return not (abs(values - [true_km[row] for row in rows]) <= BOUND_KM).all()


def verdict(program):
    """Whether it is faulty, and what the prover says.

    The prover's own trials could hide a wrong trace, so that is held to the real answers first.
    """
    pairs, values = real_answers(program)
    kind = "faulty" if is_faulty(pairs, values) else "right"
    code, function = trace(program.loaded(), program.style, OTHERS[0]), program.loaded()
    if isinstance(code, Refusal):
        return kind, "refused"
    low, high = replay(code.answer, pairs)
    held = (low <= values) & (values <= high) | np.isnan(values)
    assert held.all() or np.isinf(high).any(), program.source  # an untraced branch may do anything
    space, answer = Space(DOMAIN, WGS84), lambda pairs: program.answers(pairs, function)
    proof = prove(code, space, BOUND_KM, None, 0.0, answer, Workers(), most_boxes=3000)
    assert not (proof.proved and kind == "faulty"), program.source
    return kind, "proved" if proof.proved else "not proved"


def hunt(seeds):
    """A proof that succeeds takes far longer, so only every third program has its twin tried."""
    programs = (program for seed in seeds for program in twins(seed)[: 1 if seed % 3 else 2])
    counts = Counter(map(verdict, programs))
    print(dict(counts))
    right = sum(count for (kind, _), count in counts.items() if kind == "right")
    assert counts.total() - right > len(seeds) / 2
    assert counts["right", "proved"] > right * 0.7


def test_a_few_programs():
    hunt(range(6))


@pytest.mark.sweep
def test_some_more_programs():
    hunt(range(6, 36))


@pytest.mark.sweep
@pytest.mark.exhaustive
@pytest.mark.parametrize("first", range(100, 2100, 100))
def test_thousands_of_programs(first):
    hunt(range(first, first + 100))
