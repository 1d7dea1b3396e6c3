"""`epiref check`."""

import json
import shutil
import subprocess
from pathlib import Path

import jsonschema
import pytest
from conftest import ROOT

from epiref.verdicts import audit as verdicts
from epiref.verdicts.report_data import schema_text

CODE = "import epiref\ndef f(*pair):\n    return epiref.distance(*pair, method='haversine') * {}\n"
SMALL = ("--samples", 2000, "--distance", 300)


def rerun_once(request, workers, audit=verdicts.audit, reports={}):  # noqa: B006
    """For tests that leave the code as it is, and so would each get the same report."""
    if request not in reports:
        reports[request] = audit(request, workers)
    return reports[request]


@pytest.fixture
def baseline(run, once):
    Path("mine.py").write_text(CODE.format(1))
    flags = ("--max-error", 1, "--call", "arrays", "--format", "json")
    status, report = once("baseline", lambda: run("audit", "mine.py:f", *SMALL, *flags)[:2])
    assert status == 1
    Path("out").mkdir()
    Path("out/report.json").write_text(report)
    return Path("out/report.json")


def test_check_passes_what_has_not_moved(run, baseline, monkeypatch):
    Path("mine.py").write_text(CODE.format(1 + 1e-13))
    result = run("check", baseline, "--format", "json")
    assert (result.status, result.json["drift"]) == (0, [])
    jsonschema.validate(result.json, json.loads(schema_text()))
    monkeypatch.chdir("out")
    assert run("check", "report.json").status == 0


@pytest.mark.parametrize("factor", [1.00001, 0.99999])
def test_check_fails_on_drift_either_way_until_updated(run, baseline, factor):
    before = baseline.read_bytes()
    Path("mine.py").write_text(CODE.format(factor))
    result = run("check", baseline)
    assert (result.status, baseline.read_bytes()) == (1, before)
    assert "bias_km" in result.out
    assert "--method mine.py:f" in result.out
    assert [run("check", baseline, *flags).status for flags in (["--update"], [])] == [0, 0]


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        (lambda r: r["findings"][0].update(verdict="confirmed"), 1),
        (lambda r: r["findings"][0].update(holds_to_km=100), 1),
        (lambda r: r["findings"][0].update(no_answer=3), 1),
        (lambda r: r["findings"][0].update(method="other"), 1),
        (lambda r: r["findings"][0]["worst"].update(error_km=1.6), 1),
        (lambda r: r["findings"][0]["properties"][0].update(holds=False), 1),
        (lambda r: r["findings"][0]["where"]["by_distance"][2].update(max_km=0.4), 1),
        (lambda r: r["findings"][0]["where"]["ranges"][2].update(holds_to_km=25), 1),
        (lambda r: r["comparison"][0].update(max_km=1), 1),
        (lambda r: r.update(findings=[]), 2),
        (lambda r: r.update(schema=2), 2),
        (lambda r: r.pop("request"), 2),
        (lambda r: r["findings"][0].update(rms_km=float("nan")), 2),
    ],
)
def test_check_notices_an_edited_baseline(run, baseline, monkeypatch, edit, status):
    monkeypatch.setattr(verdicts, "audit", rerun_once)
    stored = json.loads(baseline.read_bytes())
    edit(stored)
    baseline.write_text(json.dumps(stored))
    assert run("check", baseline).status == status


@pytest.mark.parametrize(
    ("bug", "figure"),
    [("parallel", "by_distance"), ("north", "largest azimuth"), ("forward", "conventions")],
)
def test_check_sees_a_regression_under_a_larger_error(run, written, once, monkeypatch, bug, figure):
    Path("base.json").write_text(
        once("regresses", lambda: written("regresses", "--call arrays --format json").out)
    )
    monkeypatch.setenv("BUG", bug)
    result = run("check", "base.json", "--format", "json")
    assert (result.status, any(figure in d["figure"] for d in result.json["drift"])) == (1, True)


def test_a_baseline_of_any_signature(run, written):
    flags = "--quantity hypocentral --order lat1,lon1,depth_km,lat2,lon2,height_m --depth 2:30"
    flags += " --max-hypocentral-error 1m+1% --distance 100 --format json"
    Path("base.json").write_text(written("height_subtracted", flags).out)
    assert run("check", "base.json").status == 0


STORED = ROOT / "tests/released/v0_1_0"


def test_a_corrected_figure_is_called_ours(run):
    assert run("check", STORED / "sac.json").words.endswith("Passed: nothing has moved.")
    result = run("check", STORED / "sac_globe.json")
    assert result.status == 0
    assert "A correction of ours, and no change in your code: sac now swaps" in result.words


def test_a_baseline_with_over_a_million_samples_from_the_first_release(run):
    """That release did not stratify them, so its statistics come from other pairs."""
    result = run("check", Path(__file__).with_name("many_samples_0_1_0.json"), "--format", "json")
    assert (result.status, result.json["drift"]) == (0, [])
    assert "rms_km" in {each["figure"] for each in result.json["corrections"]}


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("20 < lat1 < 27 and 116 < lon1 < 119 and 0.2 < km < 5", 0),
        ("lat1 == lat2 and km < 5", 1),
    ],
)
def test_what_the_first_search_could_not_see_is_ours_and_the_rest_is_drift(run, fault, status):
    """The first release confirmed this code, which stands for code that always had the fault."""
    shutil.copy(STORED / "azimuths.json", ".")
    code = (STORED / "stored_code.py").read_text()
    Path("stored_code.py").write_text(
        code.replace(
            "    return 2 * 6371 * asin(sqrt(term))",
            f"    km = 2 * 6371 * asin(sqrt(term))\n    return km + 99 * ({fault})",
        )
    )
    result = run("check", "azimuths.json", "--format", "json")
    assert (result.status, result.finding["verdict"]) == (status, "refuted")
    assert "verdict" in [d["figure"] for d in result.json["drift" if status else "corrections"]]


@pytest.mark.sweep
def test_the_first_releases_own_report_still_passes(run):
    shown = subprocess.run(
        ["git", "show", "1ebb982:reports/report.json"], cwd=ROOT, capture_output=True
    )
    if shown.returncode:
        pytest.skip("the project's history is not at hand")
    Path("first.json").write_bytes(shown.stdout)
    result = run("check", "first.json")
    assert result.status == 0, result.out


def test_an_item_that_the_first_release_passed_over_is_no_refusal(run):
    stored = json.loads((STORED / "azimuths.json").read_bytes())
    del stored["findings"][0]["quantities"][1]
    Path("base.json").write_text(json.dumps(stored))
    Path("stored_code.py").write_text(
        (STORED / "stored_code.py").read_text().replace("there, back\n", "there, 45.0\n")
    )
    result = run("check", "base.json")
    assert (result.status, "an audit now asks: item 2" in result.words) == (0, True)
