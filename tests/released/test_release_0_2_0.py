"""What release 0.2.0 stored and offered. Neither this file nor its folder is ever edited."""

import json
import os
import sys
from pathlib import Path

import pytest
import surface

import epiref

FOLDER = Path(__file__).with_name("v0_2_0")
RELEASED = json.loads((FOLDER / "surface.json").read_bytes())
BASELINES = [
    "scalar",
    "proof",
    "azimuths",
    "azimuth_alone",
    "hypocentral",
    "program",
    "unanswered",
    "claim",
    "network",
]


@pytest.mark.parametrize("baseline", BASELINES)
def test_a_stored_baseline_still_passes(baseline, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    done = surface.run(FOLDER, f"check {baseline}.json --format json")
    assert done.returncode == 0, done.stderr or json.loads(done.stdout)["drift"]
    stored, now = json.loads((FOLDER / f"{baseline}.json").read_bytes()), json.loads(done.stdout)
    assert (now["drift"], now["corrections"]) == ([], [])
    assert surface.keys(stored) <= surface.keys(now)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_flags(command):
    assert set(RELEASED["flags"][command]) <= set(surface.flags(FOLDER, command))


@pytest.mark.parametrize("line", RELEASED["json"])
def test_released_json_keys(line, tmp_path):
    assert set(RELEASED["json"][line]) <= set(surface.json_keys(FOLDER, line, tmp_path))


@pytest.mark.parametrize("name", RELEASED["python"])
def test_released_names_and_keywords(name):
    then, now = RELEASED["python"][name], surface.python_names()[name]
    by_position = [argument for argument, positional, _ in then if positional]
    assert [argument for argument, positional, _ in now if positional][: len(by_position)] == (
        by_position
    )
    assert {argument for argument, *_ in then} <= {argument for argument, *_ in now}
    assert {a for a, _, needed in now if needed} <= {a for a, _, needed in then if needed}


def test_a_program_written_for_the_release():
    def a_thousandth_long(lat1, lon1, lat2, lon2):
        return 1.001 * epiref.distance(lat1, lon1, lat2, lon2)

    events, stations = FOLDER / "coast_events.csv", FOLDER / "coast_stations.csv"
    report = epiref.network(events, stations, a_thousandth_long, "0.05%", call="arrays")
    (finding,) = report.findings
    assert (report.passed, report.meets_bound, finding.verdict) == (False, (), "refuted")
    assert finding.worst_relative.relative_error == pytest.approx(0.001)
    assert finding.faults[0].example.replay.startswith("epiref.distance(")
    assert (finding.bound_relative, finding.quantity, finding.proof) == (0.0005, "distance", None)
    assert [each.holds for each in report.files] == ["events", "stations"]

    assert epiref.identify(FOLDER / "bulletin.csv").verdict == "identified"
    assert [each.method for each in epiref.relocate(events, stations, "jma").results] == ["jma"]
