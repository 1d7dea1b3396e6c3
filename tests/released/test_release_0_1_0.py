"""What release 0.1.0 stored and offered. Neither this file nor its folder is ever edited."""

import json
from pathlib import Path

import pytest
import surface

import epiref

FOLDER = Path(__file__).with_name("v0_1_0")
RELEASED = json.loads((FOLDER / "surface.json").read_bytes())


@pytest.mark.parametrize("baseline", ["scalar", "azimuths", "claim", "network"])
def test_a_stored_baseline_still_passes(baseline):
    done = surface.run(FOLDER, f"check {baseline}.json --format json")
    assert done.returncode == 0, done.stderr or json.loads(done.stdout)["drift"]
    stored, now = json.loads((FOLDER / f"{baseline}.json").read_bytes()), json.loads(done.stdout)
    assert now["drift"] == []
    assert surface.keys(stored) <= surface.keys(now)


def test_a_stored_case_file_opens_whole():
    done = surface.run(FOLDER, "audit hsu --samples 500 --cases cases.toml --format json")
    ours = [case for case in json.loads(done.stdout)["cases"] if case["id"].startswith("stored-")]
    assert (done.returncode, [case["passed"] for case in ours]) == (0, [True] * 6)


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
    def metres(lon1, lat1, lon2, lat2):
        return "label", 1001 * epiref.distance(lat1, lon1, lat2, lon2, "karney", ellipsoid="grs80")

    finding = epiref.audit(
        metres,
        "50 m",
        epiref.Domain(max_distance_km=100, mean_lat_deg=(30, 40)),
        ellipsoid="grs80",
        require=["symmetric"],
        samples=1000,
        seed=3,
        jobs=1,
        unit="m",
        order="lonlat",
        call="arrays",
        pick=1,
        timeout_s=60,
    )
    assert (finding.verdict, finding.passed, finding.bound_km) == ("refuted", False, 0.05)
    assert (finding.worst.error_km, finding.holds_to_km) == pytest.approx((0.1, 50), rel=1e-3)
    assert len(finding.counterexample.pair) == 4
    assert issubclass(epiref.EpirefError, ValueError)
