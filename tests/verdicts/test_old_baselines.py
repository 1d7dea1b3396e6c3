"""`epiref check`, on what earlier releases stored. tests/released has those that must pass."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

from epiref.sampling import fair
from epiref.verdicts.baselines.stored import read_baseline

FIRST, SECOND = ROOT / "tests/released/v0_1_0", ROOT / "tests/released/v0_2_0"


def with_fault(folder, baseline, fault, km):
    """The baseline, beside its code with some km added on some lines."""
    shutil.copy(folder / f"{baseline}.json", "base.json")
    code = (folder / "stored_code.py").read_text(encoding="utf-8")
    assert code.count(" * asin(sqrt(term))") == 1
    code = code.replace("    return 2 * ", "    km = 2 * ")
    added = f" * asin(sqrt(term))\n    return km + {km} * ({fault})"
    Path("stored_code.py").write_text(code.replace(" * asin(sqrt(term))", added), encoding="utf-8")


@pytest.mark.parametrize(
    ("folder", "baseline", "fault", "km"),
    [
        (FIRST, "scalar", "lat1 == lat2 and km < 5", 0.5),
        pytest.param(FIRST, "azimuths", "km > 100", 0.005, marks=pytest.mark.sweep),
        (SECOND, "scalar", "lat1 == lat2 and km < 5", 0.5),
        (SECOND, "hypocentral", "km > 10", 0.005),
        pytest.param(
            SECOND, "azimuths", "lon1 == lon2 == 15 and km < 1", 0.1, marks=pytest.mark.sweep
        ),
        pytest.param(SECOND, "proof", "km > 10", 0.005, marks=pytest.mark.sweep),
    ],
)
def test_a_regression_fails(run, folder, baseline, fault, km):
    with_fault(folder, baseline, fault, km)
    result = run("check", "base.json")
    assert result.status == 1
    assert "--update would make it sharper" in result.words
    assert "the code is as it was" not in result.words


@pytest.mark.sweep
def test_a_fault_that_the_first_search_could_not_see_fails_and_is_called_old(run):
    """The first release confirmed this code, which stands for code that always had the fault."""
    with_fault(FIRST, "azimuths", "20 < lat1 < 27 and 116 < lon1 < 119 and 0.2 < km < 5", 99)
    result = run("check", "base.json")
    assert (result.status, "verdict went from confirmed to refuted" in result.words) == (1, True)
    assert "the code is as it was, and this search has found a fault" in result.words
    (replay,) = (line.strip() for line in result.out.splitlines() if "epiref distance" in line)
    assert run.replay(replay)["error_km"] == pytest.approx(99, abs=0.1)


@pytest.mark.sweep
def test_an_update_makes_it_sharper(run):
    for name in ("network.json", "events.csv", "stations.txt", "stored_code.py"):
        shutil.copy(FIRST / name, ".")
    assert run("check", "network.json", "--update").status == 0
    assert run("check", "network.json").words.endswith("network.json. Passed: nothing has moved.")


@pytest.mark.sweep
def test_a_corrected_figure_is_called_ours(run):
    assert run("check", FIRST / "sac.json").words.endswith("seen in what could be compared.")
    result = run("check", FIRST / "sac_globe.json")
    assert result.status == 0
    assert "A correction of ours, and no change in your code: sac now swaps" in result.words


@pytest.mark.sweep
def test_a_baseline_with_over_a_million_samples_from_the_first_release(run):
    """That release did not stratify them, so its statistics come from other pairs."""
    result = run("check", Path(__file__).with_name("many_samples_0_1_0.json"), "--format", "json")
    assert (result.status, result.json["drift"]) == (0, [])
    assert "rms_km" in {each["figure"] for each in result.json["corrections"]}


@pytest.mark.parametrize("release", ["1ebb982", "4728dbc"])
def test_a_releases_own_report_still_passes(run, release, reusing_the_bare_audit):
    shown = subprocess.run(
        ["git", "show", f"{release}:reports/report.json"], cwd=ROOT, capture_output=True
    )
    if shown.returncode:
        pytest.skip("the project's history is not at hand")
    Path("stored.json").write_bytes(shown.stdout)
    result = run("check", "stored.json")
    assert result.status == 0, result.out


@pytest.mark.sweep
def test_an_item_that_the_first_release_passed_over_is_no_refusal(run):
    stored = json.loads((FIRST / "azimuths.json").read_bytes())
    del stored["findings"][0]["quantities"][1]
    Path("base.json").write_text(json.dumps(stored), encoding="utf-8")
    Path("stored_code.py").write_text(
        (FIRST / "stored_code.py")
        .read_text(encoding="utf-8")
        .replace("there, back\n", "there, 45.0\n"),
        encoding="utf-8",
    )
    result = run("check", "base.json", "--format", "json")
    assert (result.status, "Not judged: item 2 of its result." in result.finding["notes"]) == (
        0,
        True,
    )


def test_a_default_baseline_keeps_its_panel_when_the_code_is_vectorised(tmp_path):
    stored = json.loads((SECOND / "scalar.json").read_bytes())
    stored["request"]["samples"], stored["findings"][0]["fair_pairs"] = None, 200_000
    (tmp_path / "base.json").write_text(json.dumps(stored), encoding="utf-8")
    speeds = read_baseline(tmp_path / "base.json")["request"]["speeds"]
    assert speeds == {"stored_code.py:distance": "looped"}


@pytest.mark.parametrize(
    ("words", "kind", "limits"),
    [
        ("the globe", "globe", {}),
        ("from 12,000.5 km", "limited", {"min_distance_km": 12000.5}),
        ("1,081 listed pairs", "limited", {"listed_pairs": 1081}),
        (
            "1e-05 to 2,500 km, mean latitude -30.5° to 4°, region 170/-175.25/-40/10",
            "limited",
            {
                "min_distance_km": 1e-5,
                "max_distance_km": 2500,
                "mean_lat_deg": [-30.5, 4],
                "region": [170, -175.25, -40, 10],
            },
        ),
        ("the network (up to 500 km)", "network", {"max_distance_km": 500}),
    ],
)
def test_the_stored_words_become_data(tmp_path, words, kind, limits):
    stored = json.loads((SECOND / "scalar.json").read_bytes())
    conventions = ["back-azimuth in ±180°", "forward azimuth at point 2"]
    stored["findings"][0] |= {"domain": words, "conventions": conventions}
    (tmp_path / "base.json").write_text(json.dumps(stored), encoding="utf-8")
    (finding,) = read_baseline(tmp_path / "base.json")["findings"]
    assert finding["domain_kind"] == kind
    assert {key: value for key, value in finding["domain_limits"].items() if value} == limits
    assert finding["signed_directions"] == ["back-azimuth"]
    assert finding["gives_final_azimuth"]


@pytest.mark.parametrize(("revision", "precision"), [(2, np.float32), (3, np.float64)])
def test_a_baseline_is_checked_on_the_panel_that_it_was_made_on(
    run, monkeypatch, revision, precision
):
    stored = run("audit", "hubeny", "--distance", 321, "--samples", 3000, "--format", "json").json
    stored["request"]["revision"] = revision
    Path("base.json").write_text(json.dumps(stored), encoding="utf-8")
    ratio, precisions = fair.reduced_length_ratio, []

    def watched(ellipsoid, radius_km, sin_lat, *rest):
        precisions.append(sin_lat.dtype.type)
        return ratio(ellipsoid, radius_km, sin_lat, *rest)

    monkeypatch.setattr(fair, "reduced_length_ratio", watched)
    assert run("check", "base.json", "--jobs", 1).status == 0
    assert set(precisions) == {precision}


def test_a_baseline_that_was_made_on_windows_passes_with_its_backslashes(run):
    baseline = Path(__file__).with_name("from_windows_0_3_0.json")
    assert "v0_3_0\\events.csv" in json.loads(baseline.read_bytes())["request"]["network"].values()
    result = run("check", baseline, "--root", ROOT / "tests/released", "--format", "json")
    assert (result.status, result.json["drift"], result.json["corrections"]) == (0, [], [])
    assert result.finding["method"] == "v0_3_0/stored_code.py:distance"
