"""Each claim at Hypothesis's points, steered towards large errors, with no use of our search."""

import json

import pytest
from conftest import ROOT
from geographiclib.geodesic import Geodesic
from hypothesis import Phase, find, given, settings, target
from hypothesis import strategies as st

import epiref
from epiref.testing import pairs
from epiref.verdicts.plan import all_built_in

GEODESICS = {
    "bessel": Geodesic(6377397.155, 1 / 299.1528128),
    "hayford": Geodesic(6378388, 1 / 297),
}
CLAIMS = {claim.id: (method, claim) for method in all_built_in() for claim in method.claims}
ON_RECORD = {
    finding["claim"]: finding
    for finding in json.loads((ROOT / "reports/report.json").read_bytes())["findings"]
}
ROUNDING_KM = 1e-9


def claimed_pairs(name):
    method, claim = CLAIMS[name]
    return pairs(claim.domain.filled_from(method.domain), ellipsoid=method.ellipsoid.name)


def targeted_error_km(name, pair):
    """The size of the error, which Hypothesis is told to make larger."""
    method, _ = CLAIMS[name]
    truth_km = GEODESICS[method.ellipsoid.name].Inverse(*pair)["s12"] / 1000
    return target(abs(epiref.distance(*pair, method.name) - truth_km))


@pytest.mark.sweep
@pytest.mark.parametrize("name", CLAIMS)
@settings(max_examples=200)
@given(st.data())
def test_no_point_is_worse_than_the_record(name, data):
    _, claim = CLAIMS[name]
    error_km = targeted_error_km(name, data.draw(claimed_pairs(name)))
    assert error_km <= abs(ON_RECORD[name]["worst"]["error_km"]) + ROUNDING_KM
    if claim.verdict == "confirmed":
        assert error_km <= claim.bound_km


# hsu-nearest-500km is left out: it fails at two pairs in 100,000.
@pytest.mark.parametrize("name", ["kawabata-globe", "kawabata-series-globe", "richter-500km"])
def test_hypothesis_breaks_a_refuted_claim(name):
    _, claim = CLAIMS[name]
    pair = find(
        claimed_pairs(name),
        lambda pair: targeted_error_km(name, pair) > claim.bound_km,
        settings=settings(max_examples=2000, phases=[Phase.generate, Phase.target]),
    )
    at_pair = epiref.audit(CLAIMS[name][0].name, claim.bound_km, epiref.Domain(pairs=[pair]))
    assert at_pair.verdict == claim.verdict == "refuted"
