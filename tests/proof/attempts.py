"""What the tests of the prover share: a proof, with what the real function answered."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.plugins import registry
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE
from epiref.proof.prover import prove
from epiref.proof.tracing.tracer import trace
from epiref.running.workers import Workers
from epiref.sampling.space import Space

LOCAL = Domain(min_distance_km=20, max_distance_km=100, mean_lat_deg=(20, 30))
hubeny = registry.named("hubeny").function


def proof_of(
    function, domain, bound_km, relative=None, *, seen=0.0, workers=None, scalars=False, **options
):
    """The prover's result, and what the real function's answers to its questions showed.

    `lower_km` is their largest error. `breach` says whether one broke the bound, and `pair` is the
    furthest over it, or else the one that erred most.
    """
    ellipsoid, asked = WGS84, [Pairs.of([])]
    if isinstance(function, str):
        function, ellipsoid = registry.named(function).function, registry.named(function).ellipsoid

    def answers(pairs):
        if scalars:
            return np.array([answer_or_nan(function, *row) for row in np.transpose(pairs).tolist()])
        with np.errstate(all="ignore"):
            return function(*pairs)

    def answer(pairs):
        asked.append(pairs)
        return answers(pairs)

    traced, space = trace(function, "scalars" if scalars else "arrays"), Space(domain, ellipsoid)
    proof = prove(traced, space, bound_km, relative, seen, answer, workers or Workers(), **options)
    lines = space.solve(Pairs.join(asked))
    if not lines.size:
        return SimpleNamespace(**vars(proof), breach=False)
    assert space.holds(lines).all()
    true_km = (CENTRAL_ANGLE if options.get("angular") else DISTANCE).reference(lines, ellipsoid)
    errors = np.nan_to_num(abs(answers(lines.pairs) - true_km))
    over = errors - (bound_km or np.inf) - (relative or 0) * true_km
    breach = over.max() > 0
    pair = lines.pairs.row(np.argmax(over if breach else errors))
    missing = np.isnan(answers(lines.pairs)).any()
    return SimpleNamespace(
        **vars(proof), missing=missing, lower_km=max(seen, errors.max()), breach=breach, pair=pair
    )


def answer_or_nan(function, *pair):
    try:
        return float(function(*pair))
    except (ValueError, TypeError, AssertionError):
        return math.nan


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.sweep)


def error_km(function, pair, ellipsoid=WGS84):
    true_km = Geodesic(ellipsoid.a_m, ellipsoid.f).Inverse(*pair)["s12"] / 1000
    with np.errstate(all="ignore"):
        return float(function(*Pairs.of([pair]))[0]) - true_km


def close(value, to, width=1e-6):
    return abs(value - to) < width
