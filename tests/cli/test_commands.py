"""The command line and the Python interface, as a user meets them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from conftest import EPIREF

import epiref

TAIPEI = ("24:06N", "121°49′E", "25 02 00 N", "121:31E")


def test_distance_lists_what_is_valid_there(run):
    near = {r["method"]: r for r in run("distance", *TAIPEI, "--format", "json").json["results"]}
    assert (len(near), next(iter(near))) == (22, "karney")
    assert (round(near["hsu"]["distance_km"], 4), round(near["hsu"]["reference_km"], 4)) == (
        107.7561,
        107.7583,
    )
    far = run("distance", "-33.45", "-70:40", "-1e1", "-.5", "--format", "json").json["results"]
    assert set(near) - {result["method"] for result in far} == {"hsu", "hsu-nearest"}


def test_distance_with_a_depth(run):
    arguments = (
        "distance",
        38.1035,
        142.861,
        35.6895,
        139.6917,
        "--method",
        "jma",
        "--format",
        "json",
    )
    assert run(*arguments).json["results"][0]["hypocentral_km"] is None
    (result,) = run(*arguments, "--depth", 24).json["results"]
    assert (result["hypocentral_km"], result["azimuth_deg"]) == pytest.approx(
        (389.243736465, 227.475753514), abs=1e-9
    )


def test_no_answer_is_null_and_explained(run):
    arguments = ("distance", 0, 0, 0, 179.9, "--method", "vincenty")
    assert run(*arguments, "--format", "json").json["results"][0]["distance_km"] is None
    assert "vincenty has no answer here" in run(*arguments).out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("distance 91 0 0 0", "latitude 91 is outside"),
        ("distance nan 0 0 0", "latitude 'nan'"),
        ("distance 0 400 0 0", "longitude 400"),
        ("distance 0 0 0", "got 3 values"),
        ("distance 0 0 0 0 --metod hsu", "--metod"),
        ("distance 0 0 1 1 --depth nan", "depth"),
        ("distance 40 0 41 0 --method hsu", "hsu is valid only for"),
        ("distance 20 0 20 10 --method hsu", "hsu is valid only for"),
        ("audit hsuu", "did you mean 'hsu'"),
        ("audit hsu --mean-lat 10:40", "hsu is valid only for"),
        ("audit jma --ellipsoid mars", "unknown ellipsoid"),
        ("audit jma --distance 30000:40000", "empty domain"),
        ("audit jma --distance 500:100", "empty domain"),
        ("audit jma --distance 5000:6000 --region 0/1/0/1", "empty domain"),
        ("audit jma --region 1/2/3", "W/E/S/N"),
        ("audit jma --region 30/46/128/146", "W/E/S/N"),
        ("audit jma --samples 0", "samples"),
        ("audit jma --seed -1", "seed"),
        ("audit jma --jobs 0", "jobs"),
        ("audit jma --max-error 0", "bound"),
        ("audit jma --max-error nan", "bound"),
        ("audit jma --require symetric", "unknown property"),
        ("audit hsu --samples 9 --require hemisphere-mirror", "cannot be tested"),
        ("audit hsu --max-azimuth-error 1", "no azimuth"),
        ("audit jma --max-error 0%", "above 0%"),
        ("audit jma --max-error 1%+2%", "not a share"),
        ("audit jma --max-error 1m+1m+2%", "not a share"),
        ("audit jma --order lat1,lon1,lat1,lon2", "repeats lat1"),
        ("audit jma --order lat1,lon1,lat2", "lacks lon2"),
        ("audit jma --order lat1,lon1,lat2,lon2,depth_km", "--quantity hypocentral"),
        ("audit jma --order lat1,lon1,lat2,long2", "did you mean 'lon2'"),
        ("audit haversine --depth 100", "no hypocentral distance"),
        ("audit jma --depth 50:10", "[MIN:]MAX"),
        ("audit jma --distance 10km-300km", "[MIN:]MAX"),
        ("audit jma --depth 9000", "outside"),
        ("audit jma --angles grad", "unit of angles"),
        ("audit jma --longitudes 0:180", "range of longitudes"),
        ("audit jma --quantity azimuth --unit m", "choose from deg, rad"),
        ("audit math:hypot --quantity azimuth --max-error 1", "give --max-azimuth-error"),
        ("audit jma --format xml", "xml"),
        ("audit missing.py:f", "no file"),
        ("audit math:nothing", "no function"),
        ("audit math:pi", "not a function"),
        ("audit math:sin", "takes neither"),
        ("audit no_such_module:f", "cannot import"),
        ("audit --command ./missing", "no such program"),
        ("selftest --geodtest missing", "cannot read"),
        ("tables --latitudes 30:20", "south first"),
        ("check missing.json", "cannot read"),
    ],
)
def test_bad_input(run, command, cause):
    assert run(*command.split()).refused(cause)


@pytest.mark.parametrize(
    "command",
    ["--help", "audit -h", "network -h", "methods", "tables", "distance 24 121 25 121 --depth 10"],
)
def test_text_fits_100_columns(run, command):
    result = run(*command.split())
    assert result.status == 0
    assert 40 < max(map(len, result.out.splitlines())) <= 100


def test_the_public_surface():
    assert epiref.__all__ == [
        "Claim",
        "Domain",
        "EpirefError",
        "Finding",
        "Stage",
        "audit",
        "compare",
        "distance",
        "identify",
        "method",
        "network",
        "relocate",
    ]
    assert all(callable(getattr(epiref, name)) for name in epiref.__all__)


def test_distance_on_scalars_and_arrays():
    assert type(epiref.distance(0, 0, 0, 1)) is float
    lons = np.array([[1.0], [359.0]])
    assert epiref.distance(0, 0, [0, 0, 0], lons) == pytest.approx(
        np.full((2, 3), 111.319491), abs=1e-6
    )
    assert lons.tolist() == [[1], [359]]
    assert epiref.distance([], [], [], []).shape == (0,)
    for bad in ([0, 91], [0, np.nan], "north", None, [0, 0, 0]):
        with pytest.raises(epiref.EpirefError):
            epiref.distance(bad, 0, [1, 2], 0)


def test_a_list_with_no_pair_to_test_is_an_error():
    with pytest.raises(epiref.EpirefError, match="no pair was tested"):
        epiref.audit("hsu", 1, epiref.Domain(pairs=[(50, 0, 51, 0)]))


@pytest.mark.sweep
@pytest.mark.skipif(sys.platform != "linux", reason="libc")
def test_compiled_code_that_exits_is_no_pass(tmp_path):
    (tmp_path / "stop.py").write_text(
        "import ctypes\ndef f(*pair): ctypes.CDLL(None).exit(0)", encoding="utf-8"
    )
    done = subprocess.run([*EPIREF, "audit", "stop.py:f"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"it ended the process" in done.stderr) == (2, True)


@pytest.mark.skipif(os.name != "posix", reason="pseudo-terminals")
@pytest.mark.sweep
def test_progress_goes_to_a_terminal_and_not_into_the_result():
    watcher, terminal = os.openpty()
    script = "import epiref.cli as c; c.output._BAR_DELAY_S = 0; c.main()"
    command = [sys.executable, "-c", script, "audit", "masui-bessel", "jma", "--samples", "9"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(watcher, 4096):
                shown += chunk
        assert process.stdout.read().startswith(b"confirmed")
    os.close(watcher)
    assert b"Sampling" in shown


@pytest.mark.sweep
def test_light_commands_load_nothing_heavy():
    def loaded(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "epiref", *arguments]
        lines = subprocess.run(
            command, capture_output=True, encoding="utf-8", check=True
        ).stderr.splitlines()
        return {line.split("|")[-1].strip() for line in lines}

    assert "numpy" not in loaded("--help")
    assert loaded("distance", *TAIPEI) & {
        "numpy",
        "scipy",
        "hypothesis",
        "matplotlib",
        "mpmath",
        "rich",
    } == {"numpy"}


@pytest.mark.skipif(os.name != "posix", reason="process groups")
@pytest.mark.parametrize("jobs", [pytest.param("1", marks=pytest.mark.sweep), "2"])
@pytest.mark.parametrize("target", [["slow.py:f"], ["--command", "sh slow.sh"]])
def test_ctrl_c_leaves_no_process_and_the_old_report(tmp_path, target, jobs):
    (tmp_path / "slow.sh").write_text(
        'tee in.$$ | sed s/.*/1/; [ "$(wc -l < in.$$)" -lt 2000 ] || { touch busy; sleep 1000; }',
        encoding="utf-8",
    )
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\ndef f(a, b, c, d):\n    if len(a) > 2000:\n"
        "        pathlib.Path('busy').touch(); time.sleep(1000)\n    return a * 0",
        encoding="utf-8",
    )
    old = '{"schema": 1, "provenance": {"epiref": "0.1.0"}}'
    (tmp_path / "report.json").write_text(old, encoding="utf-8")
    command = [*EPIREF, "audit", *target, "--jobs", jobs, "--timeout", "900", "--out", "."]
    process = psutil.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path(tmp_path, "busy").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == b"epiref: interrupted"
    assert process.returncode == 130
    assert all(p.status() == psutil.STATUS_ZOMBIE for p in psutil.wait_procs(family, 2)[1])
    assert (tmp_path / "report.json").read_text(encoding="utf-8") == old
