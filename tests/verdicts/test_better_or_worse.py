"""`epiref check` says which way the code has gone, for one baseline or several."""

import csv
import json
from pathlib import Path

import pytest

# The true distance, plus an error that each test sets.
CODE = """
import numpy as np
from pyproj import Geod

def f(lat1, lon1, lat2, lon2):
    km = Geod(ellps="WGS84").inv(lon1, lat1, lon2, lat2)[2] / 1000
    return km + {}
"""
FLAGS = ("--call", "arrays", "--max-error", "100m", "--jobs", 1, "--format", "json")


def write_code(error, name="a"):
    Path(f"{name}.py").write_text(CODE.format(error), encoding="utf-8")


@pytest.fixture
def store(run, once):
    """Stores NAME.json, a baseline of NAME.py on six pairs, when that has some error."""
    Path("events.csv").write_text("lat,lon\n10,20\n11,21\n12,20\n", encoding="utf-8")
    Path("stations.csv").write_text("station,lat,lon\nNEAR,11,20\nFAR,16,24\n", encoding="utf-8")

    def baseline(error, name="a"):
        write_code(error, name)
        command = ("network", "events.csv", "stations.csv", "--method", f"{name}.py:f", *FLAGS)
        Path(f"{name}.json").write_text(
            once(f"{name} errs by {error}", lambda: run(*command).out), encoding="utf-8"
        )

    return baseline


def directions(report):
    return {row["figure"]: row["direction"] for row in report["drift"]}


ONE_MISSING = "np.where((lat1 == 10) & (lat2 == 11), np.nan, 0)"
THREE_MISSING = "np.where(lat2 == 11, np.nan, 0)"
PANEL, FAR = "the distance on the panel", "station FAR 16 24: max_km"


@pytest.mark.parametrize(
    ("was", "now", "overall", "rows"),
    [
        (-0.3, -0.2, "better", {"bias_km": "better", "rms_km": "better", PANEL: "other"}),
        (-0.3, 0.2, "better", {"bias_km": "better"}),
        (-0.3, -0.4, "worse", {"bias_km": "worse", FAR: "worse"}),
        (-0.3, 0.3, "other", {"bias_km": "other", PANEL: "other"}),
        (-0.3, 0.05, "better", {"verdict": "better", "share_over_bound": "better"}),
        (0.05, -0.3, "worse", {"verdict": "worse"}),
        (-0.3, "np.where(lat2 == 11, 0, -0.32)", "mixed", {"rms_km": "better", FAR: "worse"}),
        (THREE_MISSING, ONE_MISSING, "better", {"missing distance answers on the panel": "better"}),
        (0, ONE_MISSING, "worse", {"has pairs with no answer": "worse"}),
    ],
)
def test_each_difference_has_its_direction(run, store, was, now, overall, rows):
    store(was)
    write_code(now)
    result = run("check", "a.json", "--jobs", 1, "--format", "json")
    assert (result.status, result.json["direction"]) == (1, overall)
    assert rows.items() <= directions(result.json).items()


def test_the_answer_leads_with_the_verdict_and_gives_units(run, store):
    store(-0.3)
    write_code(0.05)
    result = run("check", "a.json", "--jobs", 1)
    assert result.words.startswith("better a.py:f, against a.json: the verdict went from refuted")
    assert "largest error found 300 m 50 m" in result.words
    assert "Differences that only --verbose shows: " in result.words
    assert (result.status, len(result.out.splitlines()) <= 25) == (1, True)
    everything = run("check", "a.json", "--jobs", 1, "--verbose").words
    assert ("mean error -300 m +50 m" in everything, "--verbose" in everything) == (True, False)


@pytest.mark.sweep
def test_a_gain_on_most_lines_does_not_hide_a_loss_on_a_few(run):
    write_code("0.002 * km")
    few = ("--samples", 2000, "--distance", 400)
    Path("a.json").write_text(run("audit", "a.py:f", *few, *FLAGS).out, encoding="utf-8")
    write_code("0.001 * km + 0.05 * (lat1 == lat2) * (km < 0.01)")
    report = run("check", "a.json", "--jobs", 1, "--format", "json").json
    (reach,) = (row for row in report["drift"] if row["figure"] == "holds_to_km")
    assert (reach["baseline"], reach["now"]) == pytest.approx((50, 100), rel=0.05)
    assert (reach["direction"], report["direction"]) == ("better", "mixed")


@pytest.fixture
def several(store):
    """Baselines of code that is now better, is as it was, and is gone; and a damaged one."""
    for name in "abc":
        store(-0.3, name)
    write_code(-0.2, "a")
    Path("c.py").unlink()
    Path("d.json").write_text("{", encoding="utf-8")
    return ["d.json", "c.json", "a.json", "b.json"]


@pytest.mark.sweep
def test_a_baseline_in_error_does_not_stop_the_others(run, several):
    result = run("check", *several, "--jobs", 1, "--format", "json")
    found = [
        (x["file"], x["passed"], x["direction"], bool(x["error"])) for x in result.json["baselines"]
    ]
    assert found == [
        ("d.json", False, None, True),
        ("c.json", False, None, True),
        ("a.json", False, "better", False),
        ("b.json", True, None, False),
    ]
    assert (result.status, result.json["passed"]) == (2, False)
    assert ("d.json is not a JSON report" in result.err, "c.py" in result.err) == (True, True)


@pytest.mark.sweep
def test_several_have_one_summary_and_one_status(run, several):
    result = run("check", "b.json", "a.json", "./b.json", "--jobs", 1)
    assert result.words.startswith("Baselines: 1 better, 1 passed. better a.json: the largest")
    assert (result.status, result.words.endswith("epiref check a.json --update")) == (1, True)
    table = run("check", "b.json", "a.json", "--jobs", 1, "--format", "csv").out
    assert {row["file"] for row in csv.DictReader(table.splitlines())} == {"a.json"}


@pytest.mark.sweep
def test_an_update_stores_each_that_ran_and_leaves_the_rest(run, several):
    before = [Path(name).read_bytes() for name in ("c.json", "d.json")]
    result = run("check", *several, "--jobs", 1, "--update")
    assert (result.status, "Updated: 2 of 4." in result.words) == (2, True)
    assert [Path(name).read_bytes() for name in ("c.json", "d.json")] == before
    for name, bias_km in (("a", -0.2), ("b", -0.3)):
        (finding,) = json.loads(Path(f"{name}.json").read_bytes())["findings"]
        assert (finding["method"], finding["bias_km"]) == (f"{name}.py:f", pytest.approx(bias_km))
    assert run("check", "a.json", "b.json", "--jobs", 1).status == 0
