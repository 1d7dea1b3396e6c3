"""Is each paper close to the truth? Expected figures are from a separate implementation."""

import json
from dataclasses import replace

import numpy as np
import oracle
import pytest
from conftest import ROOT
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st

import epiref
from epiref.earth.ellipsoid import WGS84
from epiref.evidence.one_pair import at_pair
from epiref.plugins import registry
from epiref.testing import pairs
from epiref.verdicts.plan import all_built_in

CLAIMS = {
    "kawabata-globe": ("kawabata", "refuted", -100.14),
    "kawabata-series-globe": ("kawabata-series", "refuted", -100.14),
    "kawabata-solved-globe": ("kawabata-solved", "confirmed", -0.112),
    "hsu-500km": ("hsu", "confirmed", 0.089),
    "hsu-nearest-500km": ("hsu-nearest", "refuted", 0.119),
    "hsu-formula-500km": ("richter", "confirmed", 0.077),
    "richter-500km": ("richter", "refuted", 0.129),
    "masui-prefectures": ("masui-bessel", "confirmed", 0.035),
}
HOLDS_TO_KM = {"kawabata-globe": 149.6, "kawabata-series-globe": 18_385}


def test_these_are_all_the_claims():
    assert {claim.id for method in all_built_in() for claim in method.claims} == set(CLAIMS)


def audited_claim(claim, **options):
    """The finding, once its verdict and its worst error have been found to be as expected."""
    method, verdict, worst_km = CLAIMS[claim]
    finding = epiref.audit(method, claim=claim, **options)
    assert (finding.verdict, finding.passed, finding.no_answer) == (verdict, True, 0)
    assert finding.worst.error_km == pytest.approx(worst_km, rel=0.02)
    assert sum(cause.at_worst_km for cause in finding.budget) == pytest.approx(
        finding.worst.error_km, abs=1e-9
    )
    assert (finding.holds_to_km is None) == (verdict == "confirmed")
    return finding


def test_the_record_has_each_verdict_and_worst_error():
    findings = json.loads((ROOT / "reports/report.json").read_bytes())["findings"]
    assert {f["claim"]: (f["method"], f["verdict"], f["worst"]["error_km"]) for f in findings} == {
        claim: (method, verdict, pytest.approx(worst_km, rel=0.02))
        for claim, (method, verdict, worst_km) in CLAIMS.items()
    }


# The worst of a table's rounding is at few pairs, and takes a default audit to find.
@pytest.mark.parametrize("claim", sorted(set(CLAIMS) - {"hsu-500km", "hsu-nearest-500km"}))
def test_a_small_audit_finds_the_verdict_and_the_worst_error(claim):
    audited_claim(claim, samples=5000, effort="light")


@pytest.mark.sweep
@pytest.mark.parametrize("claim", CLAIMS)
def test_a_default_audit_finds_where_the_claim_holds(claim, seed):
    finding = audited_claim(claim, seed=seed)
    if claim in HOLDS_TO_KM:
        assert finding.holds_to_km == pytest.approx(HOLDS_TO_KM[claim], rel=0.002)
    if claim == "kawabata-globe":
        assert finding.share_over_bound == pytest.approx(0.96, abs=0.005)
    if claim == "richter-500km":
        assert finding.holds_to_lat_deg == pytest.approx(35.2, abs=0.1)


@pytest.mark.sweep
def test_hsus_nearest_minute_breaks_before_465_km():
    domain = epiref.Domain(max_distance_km=465)
    worst = epiref.audit("hsu-nearest", 0.1, domain).worst
    truth_km = Geodesic(6378388, 1 / 297).Inverse(*worst.pair)["s12"] / 1000
    assert truth_km <= 465
    assert oracle.distance_km("hsu-nearest", *worst.pair) - truth_km > 0.1


@pytest.mark.parametrize(("method", "verdict"), [("hsu-nearest", "confirmed"), ("hsu", "refuted")])
def test_a_changed_verdict_turns_the_audit_red(run, monkeypatch, method, verdict):
    true = registry.named(method)
    changed = replace(true, claims=(replace(true.claims[0], verdict=verdict),))
    monkeypatch.setitem(registry._REGISTRY.methods, method, changed)
    result = run("audit", method, "--samples", 1000)
    assert result.status == 1
    assert f"CHANGED: it is on record as {verdict}" in result.words


@pytest.mark.sweep
@pytest.mark.parametrize("method", all_built_in(), ids=lambda method: method.name)
@given(st.data())
def test_a_budget_sums_to_the_error_at_any_pair(method, data):
    pair = data.draw(pairs(method.domain, ellipsoid=method.ellipsoid))
    result = at_pair(method, pair, data.draw(st.sampled_from([None, WGS84])), None, True)
    if result.error_km is None:
        assert method.name in ("jma", "jma-bessel", "vincenty")
        assert result.reference_km > 19_900
    else:
        assert sum(share.error_km for share in result.budget) == pytest.approx(
            result.error_km, abs=1e-9
        )
        assert result.budget[-1].cause == "rounding"


def test_causes_are_the_differences_between_published_variants(run):
    def budget(*arguments):
        (result,) = run("distance", *arguments, "--budget", "--format", "json").json["results"]
        return {share["cause"]: share["error_km"] for share in result["budget"]}

    kawabata = budget(90, 0, 0, 0, "--method", "kawabata")
    assert kawabata["series dropped"] == pytest.approx(9984.1055 - 10000.8557, abs=1e-4)
    hsu = budget("24:06N", "121:49E", "25:02N", "121:31E", "--method", "hsu")
    assert hsu["flat Earth"] == pytest.approx(107.7585 - 107.7583, abs=1e-4)
    assert hsu["Table A"] + hsu["Table B"] == pytest.approx(107.7561 - 107.7585, abs=1e-4)
    # Two points a centimetre apart have a cosine of exactly 1, so all of the line is lost.
    assert budget(0, 0, 0, 1e-7, "--method", "sphere")["rounding"] == pytest.approx(
        -1.112e-5, rel=1e-3
    )


@pytest.mark.sweep
def test_jmas_faults_come_out_of_the_search():
    finding = epiref.audit("jma", samples=50_000)
    assert (finding.verdict, finding.passed) == ("measured", True)
    assert finding.worst.error_km == pytest.approx(-22.2, abs=0.2)
    azimuth, _, hypocentral = finding.quantities
    shares = [
        {s.geometry: s.no_answer / s.pairs for s in x.no_answer_by_geometry}
        for x in (finding, azimuth)
    ]
    assert shares[0]["exact antipodes"] == pytest.approx(
        0.30, abs=0.02
    )  # by the C routine, compiled
    assert shares[1]["coincident points"] == pytest.approx(0.11, abs=0.015)
    assert 0 <= hypocentral.worst.depth_km <= 700
    at_35 = epiref.audit(
        "jma",
        domain=epiref.Domain(max_distance_km=1000, mean_lat_deg=(34, 36)),
        samples=1000,
        effort="light",
    )
    assert (
        "snaps to exactly 180°, off by up to 2.25° at 1 km and 0.71° at 10 km"
        in at_35.quantities[0].diagnosis[0]
    )


def test_jmas_shares_with_latitudes_drawn_evenly():
    lat, lon = np.random.default_rng(0).uniform((-90, -180), (90, 0), (50_000, 2)).T
    with np.errstate(invalid="ignore", divide="ignore"):
        azimuths = registry.named("jma").azimuth(lat, lon, lat, lon)
    distances = epiref.distance(lat, lon, -lat, lon + 180, method="jma")
    assert np.isnan([distances, azimuths]).mean(axis=1) == pytest.approx([0.27, 0.09], abs=0.015)


@pytest.mark.sweep
def test_the_reference_has_no_azimuth_error_where_the_azimuth_is_unique():
    finding = epiref.audit(
        "karney", "1 mm", ellipsoid="bessel", max_azimuth_error_deg=1e-6, samples=20_000
    )
    assert [x.verdict for x in (finding, *finding.quantities)] == ["confirmed"] * 3 + ["measured"]


def test_another_ellipsoid_leaves_the_method_as_it_is(run):
    arguments = ("distance", 90, 0, 0, 0, "--method", "kawabata", "--ellipsoid", "grs80")
    (result,) = run(*arguments, "--format", "json").json["results"]
    assert np.round([result["distance_km"], result["reference_km"]], 4).tolist() == [
        9984.1055,
        10001.9657,
    ]
