"""`epiref check`, on routines that stop in one region, or that keep state."""

import json
from pathlib import Path

import pytest
from routines import HAVERSINE_F90, needs_compilers

pytestmark = [needs_compilers, pytest.mark.sweep]

NEAR_CHILE = "if (abs(lat1 + 30) < 9 .and. abs(lon1 + 70) < 9) arc = arc + 0.005"
# The last answer is given again for a station that has moved by less than 0.01°.
REMEMBERS = """block
  real(8), save :: last(4) = 999, kept = 0
  if (maxval(abs(last - [lat1, lon1, lat2, lon2])) > 1d-2) kept = arc
  last = [lat1, lon1, lat2, lon2]
  arc = kept
end block"""
# Every answer depends on how many calls went before.
COUNTS = """block
  integer, save :: calls = 0
  calls = calls + 1
  arc = arc + 1d-3 * mod(calls, 7)
end block"""


def write(*statements):
    Path("arc.f90").write_text(
        HAVERSINE_F90.replace("! FAULT", "\n".join(statements)), encoding="utf-8"
    )


def store(run, *flags):
    result = run("audit", "arc.f90:arc", "--samples", 5000, "--format", "json", *flags)
    Path("base.json").write_text(result.out, encoding="utf-8")
    return result.finding


@pytest.mark.parametrize(
    ("condition", "share"),  # of the fair samples on which it stops
    [
        ("abs(lat1) > 75 .or. abs(lat2) > 75", 0.067),
        pytest.param("arc > 15000", 0.147, marks=pytest.mark.exhaustive),
        ("lat2 > 20 .and. lat2 < 60 .and. lon2 > 90", 0.066),
    ],
)
def test_a_baseline_of_code_that_stops_guards_the_rest(run, condition, share):
    write(f"if ({condition}) stop")
    finding = store(run)
    assert 1 - 1.6 * share < finding["fair_pairs"] / 5000 < 1 - 0.7 * share
    assert any(note.startswith("It hangs or stops about where") for note in finding["notes"])
    places = {fault["place"] for fault in finding["faults"] if fault["kind"] == "no answer"}
    assert places == {None}  # and not some special place that the few pairs tried there share

    unchanged = run("check", "base.json")
    assert unchanged.status == 0
    assert "were not compared: the code stops" in unchanged.words
    assert "nothing has moved" not in unchanged.words

    write(f"if ({condition}) stop", NEAR_CHILE)
    changed = run("check", "base.json", "--format", "json")
    assert (changed.status, "°S" in changed.json["drift"][0]["where"]) == (1, True)


def test_code_that_stops_on_scattered_pairs_is_given_up_and_said_to_be(run):
    write("if (mod(int(1d6 * (lat1 + lon2)), 20) == 7) stop")
    store(run)
    result = run("check", "base.json", "--format", "json")
    (panel,) = result.json["panel"]
    assert (result.status, panel["left_out"] > panel["pairs"] / 2) == (0, True)


@pytest.mark.parametrize("state", [REMEMBERS, COUNTS], ids=["remembers", "counts"])
def test_code_that_keeps_state_passes_with_any_jobs(run, state):
    write(state)
    finding = store(run, "--jobs", 1)
    assert finding["depends_on_earlier_calls"]
    assert any("depends on earlier calls" in note for note in finding["notes"])
    assert run("check", "base.json", "--jobs", 3).words.endswith("Passed: nothing has moved.")
    write(state, NEAR_CHILE)
    assert run("check", "base.json").status == 1


def test_code_that_begins_to_keep_state_fails(run):
    write()
    assert not store(run)["depends_on_earlier_calls"]
    write(REMEMBERS)
    drift = json.loads(run("check", "base.json", "--format", "json").out)["drift"]
    assert "depends on earlier calls" in [each["figure"] for each in drift]


def test_a_gross_fault_fails_a_baseline_that_0_3_0_gave_up_on(run):
    write("if (lat1 < -65) stop")
    store(run)
    stored = json.loads(Path("base.json").read_bytes())
    (finding,) = stored["findings"]
    del finding["depends_on_earlier_calls"]
    finding |= {"fair_pairs": 0, "causes": []}
    columns = "blocks pairs no_answer weight sum_x sum_y least greatest"
    finding["fingerprints"][0] |= {key: [] for key in columns.split()}
    Path("base.json").write_text(json.dumps(stored), encoding="utf-8")
    unchanged = run("check", "base.json")
    assert (unchanged.status, "(100%) were not compared" in unchanged.words) == (0, True)
    write("if (lat1 < -65) stop", NEAR_CHILE.replace("arc + 0.005", "0"))
    changed = run("check", "base.json")
    assert (changed.status, "records no error in one place" in changed.words) == (1, True)
