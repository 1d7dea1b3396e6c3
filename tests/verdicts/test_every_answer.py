"""Every answer counts, and a search that was cut short says only what it saw."""

import json
import time
from dataclasses import replace

import as_written
import numpy as np
import planted
import pytest
from conftest import ROOT
from planted import exact

import epiref
from epiref.plugins import registry
from epiref.plugins.quantities import DISTANCE
from epiref.running.workers import Workers
from epiref.search.panel import try_panels
from epiref.verdicts.audit import carry_out
from epiref.verdicts.plan import Plan, make_job
from epiref.verdicts.request import Request


@pytest.mark.parametrize(
    ("name", "style"),
    [
        ("divides_by_the_longitudes", "scalars"),
        ("guards_only_scalars", "arrays"),
        ("long_for_scalars", "scalars"),
    ],
)
def test_a_fault_in_either_style_refutes_and_replays(run, written, name, style):
    result = written(name, "--max-error 1m --require all --format json")
    example = result.finding["counterexample"]
    assert (result.status, result.finding["verdict"]) == (1, "refuted")
    assert example["replay"].endswith(f"--call {style}")
    assert f"when called with {style}" in result.finding["faults"][0]["sentence"]
    again = run.replay(example["replay"])
    assert again["error_km"] == example["error_km"]
    assert again["error_km"] is None or 30 <= again["error_km"] <= 40


def test_a_named_style_is_the_only_one_called():
    assert epiref.audit(
        as_written.long_for_scalars, "1 m", call="arrays", samples=500, effort="light"
    ).passed


@pytest.mark.sweep
def test_an_array_that_fails_only_in_company_has_no_answer():
    def ambiguous(*pair):
        km = exact(*pair)
        return 0 * km if np.any(km == 0) and km == 0 else km

    finding = epiref.audit(ambiguous, "1 m", samples=500, effort="light")
    assert (finding.verdict, finding.unanswered.distance_km) == ("refuted", 0)
    with pytest.raises(epiref.EpirefError, match="ambiguous"):
        epiref.distance(*finding.unanswered.pair, ambiguous, call="arrays")


def test_a_list_is_tried_in_both_styles_and_counted_once():
    domain = epiref.Domain(pairs=[(0, 0, 1, 1), (0, 0, 3, 0), (10, 10, 20, 20)])
    finding = epiref.audit(as_written.long_for_scalars, "1 m", domain)
    assert (finding.verdict, finding.pairs, finding.worst.pair) == ("refuted", 3, (0, 0, 3, 0))


@pytest.mark.sweep
def test_a_fault_at_home_is_found_in_scalar_code(seed):
    finding = epiref.audit(as_written.long_in_taiwan, "1 m", seed=seed)
    (fault,) = finding.faults
    assert finding.verdict == "refuted"
    assert fault.place.startswith("with both points near (2")
    assert 120 < fault.example.lon1 < 122


@pytest.mark.sweep
def test_short_bands_have_the_rms_of_fair_lines():
    """An error of 1% on lines even by area from 1 to 10 km has an RMS of √((1 + 100)/2) × 10 m."""
    finding = epiref.audit(lambda *pair: 1.01 * exact(*pair), samples=20_000, call="arrays")
    band = next(band for band in finding.where.by_distance if band.low == 1)
    assert (band.fair_pairs, band.short_pairs > 2000) == (0, True)
    assert band.rms_km == pytest.approx(0.01 * 50.5**0.5, rel=0.02)


def test_no_table_has_another_largest_error_than_the_verdict():
    report = json.loads((ROOT / "reports/report.json").read_bytes())
    worst = {
        f["method"]: abs(f["worst"]["error_km"]) for f in report["findings"] + report["survey"]
    }
    rows = {(row["method"], row["range"]): row["max_km"] for row in report["comparison"]}
    assert rows["hsu-nearest", "regional"] == pytest.approx(worst["hsu-nearest"], rel=1e-5)
    assert all(km <= worst[method] * (1 + 1e-5) for (method, _), km in rows.items())
    for finding in report["findings"] + report["survey"]:
        bands = max(band["max_km"] for band in finding["where"]["by_distance"])
        assert bands == pytest.approx(abs(finding["worst"]["error_km"]), rel=1e-5)


@pytest.mark.sweep
def test_a_hang_gives_no_range_that_was_not_searched(written):
    finding = written("spins_across_180", "--max-error 1m --timeout 0.25 --format json").finding
    assert (finding["verdict"], finding["holds_to_km"]) == ("refuted", None)
    assert (finding["where"]["ranges"], finding["holds_to_lat_deg"]) == ([], None)
    assert finding["faults"][0]["sentence"] == "It hangs across 180°."
    assert finding["fair_pairs"] > 300  # it went on elsewhere
    assert finding["untested"] > 0


@pytest.mark.sweep
def test_a_hang_in_the_azimuth_leaves_the_search_of_the_distance_whole(monkeypatch):
    registry.every()
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))

    def azimuth(*pair):
        time.sleep(1000 * np.any(exact(*pair) > 19_900))
        return as_written.azimuth(*pair)

    disc = planted.bump(21.4, -38.6, 55, 1, compact=True)
    epiref.method(name="ours", azimuth=azimuth, call="arrays")(disc)
    finding = epiref.audit("ours", "1 m", timeout_s=0.5)
    assert (finding.verdict, finding.fair_pairs, finding.untested) == ("refuted", 1_000_000, 0)
    assert finding.quantities[0].faults[0].kind == "hang"


def test_a_search_cut_short_confirms_nothing():
    job = make_job(
        registry.named("karney"),
        Request(max_error_km=1, samples=500, effort="light"),
        epiref.Domain(),
    )
    panels = try_panels([[job]], Workers())
    tallies = panels[job].tallies
    tallies[DISTANCE] = replace(tallies[DISTANCE], untested=1, shortest_untested_km=5.0)
    finding = carry_out([Plan([job])], Workers(), panels)[0].findings[0]
    assert (finding.verdict, finding.passed, finding.where.ranges) == ("incomplete", False, ())


def test_a_claim_is_on_record_for_its_own_ellipsoid_alone(run):
    result = run("audit", "hsu", "--ellipsoid", "wgs84", "--samples", 500)
    assert (result.status, result.out.split()[0], "CHANGED" in result.out) == (1, "refuted", False)
    assert "against wgs84, which the claim is not about" in result.words


def test_what_the_reference_cannot_resolve_is_not_held_against_code(run):
    flags = ("--distance", 0.1, "--max-azimuth-error", 1e-8, "--samples", 5000)
    assert run("audit", "karney", *flags).status == 0
    finding = epiref.audit(
        lambda *pair: as_written.azimuth(*pair) + 1e-7,
        domain=epiref.Domain(max_distance_km=0.1),
        quantity="azimuth",
        max_azimuth_error=1e-8,
        samples=500,
        effort="light",
    )
    assert finding.verdict == "refuted"


def test_sac_swaps_the_ends_for_a_southern_station():
    there = epiref.distance(38.3, 142.4, -33.45, -70.66, "sac")
    assert there == pytest.approx(17007.895, abs=5e-4)
    assert there == epiref.distance(-33.45, -70.66, 38.3, 142.4, "sac")


def test_methods_say_where_they_depart_from_their_programs():
    assert "which HYPO71 itself does not" in registry.named("hypo71").notes
    assert "pymap3d's form of it does answer" in registry.named("vincenty").notes
