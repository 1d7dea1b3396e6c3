"""What each release stored and offered still works.

A release's folder is never edited, and neither is the program written for it at the end of this
file. A new release adds a folder, a row of `BASELINES` and a program.
"""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import surface

import epiref

HERE = Path(__file__).parent
BASELINES = {
    "v0_1_0": "scalar azimuths claim network",
    "v0_2_0": "scalar proof azimuths azimuth_alone hypocentral program unanswered claim network",
    "v0_3_0": "routine destination signed_azimuths program network conventions",
}
SLOW_BASELINES = {"v0_1_0/azimuths", "v0_2_0/program", "v0_2_0/proof", "v0_3_0/program"}
SURFACES = {
    release: json.loads((HERE / release / "surface.json").read_bytes()) for release in BASELINES
}
LATEST = list(BASELINES)[-1]


def case(release, name, *, slow=False):
    marks = [pytest.mark.sweep] if slow else []
    return pytest.param(release, name, id=f"{release}/{name}", marks=marks)


def stored_baselines():
    return [
        case(release, name, slow=f"{release}/{name}" in SLOW_BASELINES)
        for release, names in BASELINES.items()
        for name in names.split()
    ]


def released(part):
    return [case(release, name) for release in SURFACES for name in SURFACES[release][part]]


def released_command_lines():
    """The latest release has the keys of the earlier ones, so theirs can wait for a sweep."""
    return [
        case(release, line, slow=release != LATEST or line == "selftest" or "--prove" in line)
        for release in SURFACES
        for line in SURFACES[release]["json"]
    ]


@pytest.mark.parametrize(("release", "baseline"), stored_baselines())
def test_a_stored_baseline_still_passes(release, baseline, monkeypatch):
    if baseline == "routine" and not shutil.which("gfortran"):
        pytest.skip("gfortran is not installed")
    if baseline == "program" and sys.platform == "win32":
        pytest.skip("it runs python3, which a virtual environment on Windows lacks")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    done = surface.run(HERE / release, f"check {baseline}.json --format json")
    assert done.returncode == 0, done.stderr or json.loads(done.stdout)["drift"]
    stored = json.loads((HERE / release / f"{baseline}.json").read_bytes())
    now = json.loads(done.stdout)
    assert now["drift"] == []
    if release != "v0_1_0":  # which stored some results that have since been corrected
        assert now["corrections"] == []
    assert surface.keys(stored) <= surface.keys(now)


@pytest.mark.parametrize("release", BASELINES)
def test_the_schema_requires_no_key_that_a_release_could_leave_out(release):
    then = json.loads((HERE / release / "report.schema.json").read_bytes())
    now = json.loads(Path(epiref.__file__).with_name("report.schema.json").read_bytes())
    assert set(now["required"]) <= set(then["required"])
    for name, definition in then["$defs"].items():
        assert set(now["$defs"][name]["required"]) <= set(definition["required"]), name


def test_a_stored_case_file_opens_whole():
    done = surface.run(HERE / "v0_1_0", "audit hsu --samples 500 --cases cases.toml --format json")
    ours = [case for case in json.loads(done.stdout)["cases"] if case["id"].startswith("stored-")]
    assert (done.returncode, [case["passed"] for case in ours]) == (0, [True] * 6)


@pytest.mark.parametrize(("release", "command"), released("flags"))
def test_released_flags(release, command):
    assert set(SURFACES[release]["flags"][command]) <= set(surface.flags(HERE / release, command))


@pytest.mark.parametrize(("release", "line"), released_command_lines())
def test_released_json_keys(release, line, tmp_path):
    now = surface.json_keys(HERE / release, line, tmp_path)
    assert set(SURFACES[release]["json"][line]) <= set(now)


@pytest.mark.parametrize(("release", "name"), released("python"))
def test_released_names_and_keywords(release, name):
    then, now = SURFACES[release]["python"][name], surface.python_names()[name]
    by_position = [argument for argument, positional, _ in then if positional]
    assert [argument for argument, positional, _ in now if positional][: len(by_position)] == (
        by_position
    )
    assert {argument for argument, *_ in then} <= {argument for argument, *_ in now}
    assert {a for a, _, needed in now if needed} <= {a for a, _, needed in then if needed}


def test_a_program_written_for_0_1_0():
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


def test_a_program_written_for_0_2_0():
    def a_thousandth_long(lat1, lon1, lat2, lon2):
        return 1.001 * epiref.distance(lat1, lon1, lat2, lon2)

    folder = HERE / "v0_2_0"
    events, stations = folder / "coast_events.csv", folder / "coast_stations.csv"
    report = epiref.network(events, stations, a_thousandth_long, "0.05%", call="arrays")
    (finding,) = report.findings
    assert (report.passed, report.meets_bound, finding.verdict) == (False, (), "refuted")
    assert finding.worst_relative.relative_error == pytest.approx(0.001)
    assert finding.faults[0].example.replay.startswith("epiref.distance(")
    assert (finding.bound_relative, finding.quantity, finding.proof) == (0.0005, "distance", None)
    assert [each.holds for each in report.files] == ["events", "stations"]

    assert epiref.identify(folder / "bulletin.csv").verdict == "identified"
    assert [each.method for each in epiref.relocate(events, stations, "jma").results] == ["jma"]


def test_a_program_written_for_0_3_0():
    def stretched(lat1, west1, lat2, west2, scale):
        return scale * epiref.distance(lat1, -west1, lat2, -west2)

    finding = epiref.audit(
        stretched,
        "50 m",
        epiref.Domain(max_distance_km=100),
        samples=500,
        jobs=1,
        call="arrays",
        west_positive=True,
        latitudes="geographic",
        arg={"scale": 1.002},
    )
    assert (finding.verdict, finding.passed) == ("refuted", False)
    assert finding.worst.error_km == pytest.approx(0.2, rel=1e-3)
