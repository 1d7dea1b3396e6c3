"""`--prove`, from the command line to the baseline."""

import gc
import json
import math
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from planted import exact

import epiref
from epiref.plugins import registry
from epiref.proof.traces import TracedCode
from epiref.proof.tracing.tracer import trace
from epiref.testing import assert_accuracy

MINE = f"{ROOT.as_posix()}/examples/mycode.py:distance"
NEAR = ("--distance", 100, "--mean-lat", "-10:10", "--samples", 500)
DOMAIN = epiref.Domain(max_distance_km=100, mean_lat_deg=(-10, 10))
# Across the equator the sphere's radius exceeds the meridian's, a (1 − e²), by this share.
WORST_KM = 100 * (6371 / (6378.137 * (1 - 0.00669438)) - 1)


def sphere(lat1, lon1, lat2, lon2, lib=math):
    p, q, east = lib.radians(lat1), lib.radians(lat2), lib.radians(lon2 - lon1)
    term = lib.sin((q - p) / 2) ** 2 + lib.cos(p) * lib.cos(q) * lib.sin(east / 2) ** 2
    return 12742 * (np.arcsin if lib is np else math.asin)(lib.sqrt(term))


@pytest.mark.sweep
def test_a_bound_is_proved_and_check_notices_its_loss(run):
    Path("mine.py").write_text(
        (ROOT / "examples/mycode.py").read_text(encoding="utf-8"), encoding="utf-8"
    )
    flags = ("mine.py:distance", *NEAR, "--max-error", "600m", "--prove")
    result = run("audit", *flags, "--format", "json")
    proof = result.finding["proof"]
    assert (result.status, result.finding["verdict"], proof["proved"]) == (0, "confirmed", True)
    assert (WORST_KM * 0.9999 < proof["upper_km"] <= 0.6, proof["reason"]) == (True, None)
    assert proof["always_answers"] is True
    Path("base.json").write_text(result.out, encoding="utf-8")
    Path("mine.py").write_text(
        Path("mine.py").read_text(encoding="utf-8").replace("sqrt(term)", "sqrt(float(str(term)))"),
        encoding="utf-8",
    )
    drift = run("check", "base.json", "--format", "json").json["drift"]
    assert "proved" in [item["figure"] for item in drift]
    result = run("audit", *flags)
    assert (result.status, result.out.split()[0]) == (1, "failed")
    assert "not proved: " in result.screen
    assert "(mine.py, line " in result.screen


def test_without_a_bound_the_worst_error_is_bracketed(run):
    result = run("audit", MINE, *NEAR, "--prove", "--format", "json")
    assert 1 - 1e-4 < result.finding["proof"]["upper_km"] / WORST_KM < 1.0101


@pytest.mark.sweep
def test_a_needle_that_the_search_misses_refutes_and_replays():
    def needle(lat1, lon1, lat2, lon2):
        return sphere(lat1, lon1, lat2, lon2) + (5 if 3.12345 < lat1 < 3.12346 else 0)

    options = {"samples": 500, "effort": "light", "jobs": 1}
    assert epiref.audit(needle, "700 m", DOMAIN, **options).verdict == "confirmed"
    finding = epiref.audit(needle, "700 m", DOMAIN, prove=True, **options)
    assert (finding.verdict, finding.proof.proved) == ("refuted", False)
    pair = finding.counterexample.pair
    assert needle(*pair) - exact(*pair) > 4


def test_a_gap_between_zones_refutes_with_its_pair():
    def zoned(*pair):
        return sphere(*pair) if abs(pair[0] + pair[2] - 6.54321) > 1e-10 else None

    finding = epiref.audit(zoned, "700 m", DOMAIN, prove=True, samples=500, effort="light")
    assert (finding.verdict, finding.proof.always_answers) == ("refuted", False)
    assert zoned(*finding.counterexample.pair) is None


def test_code_is_traced_from_before_the_search_first_called_it():
    first = []

    def remembers(*pair):
        first.extend([] if first else [pair[0] > 9.999999])
        return sphere(*pair) + 0.01 * first[0]  # a restart may begin there, so it keeps the bound

    finding = epiref.audit(remembers, "700 m", DOMAIN, prove=True, samples=500, effort="light")
    assert (finding.verdict, finding.proof.proved) == ("confirmed", False)
    assert "keeps state from one call to the next" in finding.proof.reason


@pytest.mark.sweep
def test_the_sentence_says_when_an_answer_is_not_proved(run):
    guard = "def guarded(*p):\n    assert p[0] + p[2] <= 20\n    return distance(*p)\n"
    Path("mine.py").write_text(
        f"{(ROOT / 'examples/mycode.py').read_text(encoding='utf-8')}\n{guard}", encoding="utf-8"
    )
    result = run("audit", "mine.py:guarded", *NEAR, "--max-error", "600m", "--prove")
    assert (result.status, "gets an answer is searched, not proved" in result.words) == (0, True)


@pytest.mark.sweep
def test_any_signature_and_both_styles_are_proved():
    def odd(lon2, lat2, lon1, lat1):
        pair = (x * (180 / math.pi) for x in (lat1, lon1, lat2, lon2))
        return "metres", 1000 * sphere(*pair, np)

    how = {"order": "lon2,lat2,lon1,lat1", "angles": "rad", "pick": 1, "unit": "m"}
    assert assert_accuracy(
        odd, "10m+0.7%", DOMAIN, prove=True, samples=500, effort="light", **how
    ).proof.proved


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        (exact, {}, "cannot be traced|traced|compiled"),
        ("jma", {"max_azimuth_error": 180}, "only a bound on the epicentral distance"),
    ],
)
def test_what_is_not_proved_fails(method, options, reason):
    domain = epiref.Domain(min_distance_km=1, max_distance_km=100, mean_lat_deg=(-10, 10))
    finding = epiref.audit(
        method, "1 km", domain, prove=True, samples=500, effort="light", **options
    )
    assert (finding.verdict, finding.passed, finding.proof.upper_km) == ("confirmed", False, None)
    assert any(words in finding.proof.reason for words in reason.split("|"))


def test_the_bare_audit_proves_its_claims():
    report = json.loads((ROOT / "reports/report.json").read_bytes())
    found = {f["claim"]: (f["proof"], abs(f["worst"]["error_km"])) for f in report["findings"]}
    for claim in ("hsu-500km", "hsu-formula-500km", "masui-prefectures"):
        proof, worst_km = found[claim]
        assert worst_km <= proof["upper_km"] * (1 + 1e-9) <= 1.02 * worst_km
        assert proof["always_answers"]
    proof, worst_km = found["kawabata-solved-globe"]
    assert (proof["proved"], worst_km < proof["argued_km"] < 0.113) == (False, True)
    assert 0.96 * 459 < found["richter-500km"][0]["holds_to_km"] < 459


def test_code_that_holds_math_as_a_default_is_traced_in_its_host():
    assert epiref.audit(
        sphere, "700 m", DOMAIN, prove=True, samples=500, effort="light"
    ).proof.proved


def test_what_the_garbage_collector_runs_is_not_taken_for_the_code():
    seen, thresholds = [], gc.get_threshold()
    gc.callbacks.append(lambda *event: seen.append(time.perf_counter()))
    gc.set_threshold(20)
    try:
        traced = trace(sphere, "scalars")
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.pop()
    assert isinstance(traced, TracedCode)


def test_a_list_of_pairs_is_tried_whole():
    offices = registry.named("masui-bessel").claims[0].domain
    proof = epiref.audit("masui-bessel", 0.1, offices, prove=True).proof
    assert (proof.proved, proof.upper_km) == (True, pytest.approx(0.03517, abs=1e-5))
    broken = epiref.audit("masui-bessel", 0.035, offices, prove=True)
    assert (broken.verdict, broken.proof.proved) == ("refuted", False)
