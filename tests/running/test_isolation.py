"""Foreign code gets what the user gave, and cannot harm the process that judges it."""

import ctypes
import faulthandler
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from conftest import ROOT, posix_tools
from planted import exact

import epiref

STOP = """
real(8) function span(lat1, lon1, lat2, lon2) bind(c)
  real(8), value :: lat1, lon1, lat2, lon2
  if (lat1 == lat2 .and. lon1 == lon2) stop 'no line'
  span = 111d0 * abs(lat2 - lat1)
end
"""
CLIPS = f"{ROOT.as_posix()}/tests/as_written.py:clips_longitudes"
if sys.platform == "win32":  # where the status of `abort` depends on the C library
    C_LIBRARY = "ucrtbase"
    CRASH = (faulthandler._read_null, "crashed the process (access violation)")
else:
    C_LIBRARY = None
    CRASH = (os.abort, f"crashed the process ({signal.strsignal(signal.SIGABRT)})")


def at_a_pole(event):
    return lambda *pair: event() if float(pair[2]) == 90 else exact(*pair)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda: ctypes.CDLL(C_LIBRARY).exit(0), "ended the process (exit status 0)"),
        CRASH,
        (lambda: sum(range(10**15)), "did not return within 0.5 s"),  # in C, holding the GIL
    ],
)
def test_what_would_end_python_is_a_pair_with_no_answer(event, reason):
    before = set(psutil.Process().children())
    finding = epiref.audit(
        at_a_pole(event), "1 m", samples=500, effort="light", jobs=1, timeout_s=0.5
    )
    assert (finding.verdict, finding.unanswered.lat2) == ("refuted", 90)
    assert (finding.unanswered.reason, finding.fair_pairs > 490) == (reason, True)
    assert set(psutil.Process().children()) <= before


@pytest.mark.sweep
def test_the_same_on_a_users_executor():
    with ThreadPoolExecutor(2) as threads:
        function = at_a_pole(lambda: os._exit(0))
        assert (
            epiref.audit(function, "1 m", samples=500, effort="light", executor=threads).verdict
            == "refuted"
        )


def test_not_even_a_probe_runs_in_the_callers_process():
    seen = []
    assert epiref.distance(0, 0, 0, 1, lambda *pair: seen.append(pair) or 5.0) == 5
    assert seen == []


@pytest.mark.sweep
@pytest.mark.skipif(os.name != "posix", reason="ctypes would not find gfortran's DLLs")
@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_a_fortran_stop_fails_its_own_test_alone(pytester):
    pytester.makefile(".f90", stop=STOP)
    subprocess.run(["gfortran", "-shared", "-fPIC", "-o", "stop.so", "stop.f90"], check=True)
    pytester.makepyfile(
        routine="""
        import ctypes

        span = ctypes.CDLL("./stop.so").span
        span.argtypes, span.restype = [ctypes.c_double] * 4, ctypes.c_double
        """,
        test_routine="""
        from epiref.testing import assert_accuracy

        def test_stops():
            assert_accuracy("routine.py:span", "30000 km", samples=500, effort="light", jobs=1)

        def test_the_next():
            pass
        """,
    )
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*For example: at (0, 0) to (0, 0) it ended the process*"])


def test_a_file_that_ends_the_process_on_import(run):
    Path("bye.py").write_text("import os\nos._exit(0)", encoding="utf-8")
    assert run("audit", "bye.py:f").refused("cannot import", "ended the process")


def test_each_file_gets_its_own_neighbours(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "constants", os)  # the caller has one of that name too
    for folder, radius in (("old", 6378137), ("new", 6387137)):
        Path(folder).mkdir()
        Path(folder, "constants.py").write_text(f"A = {radius}", encoding="utf-8")
        Path(folder, "dist.py").write_text(
            "import pyproj\ndef f(a, b, c, d):\n    from constants import A\n"
            "    return pyproj.Geod(a=A, rf=298.257223563).inv(b, a, d, c)[2] / 1000",
            encoding="utf-8",
        )
    flags = (
        "--max-error",
        "1m",
        "--samples",
        500,
        "--call",
        "arrays",
        "--jobs",
        1,
        "--format",
        "json",
    )
    old, new = run("audit", "old/dist.py:f", "new/dist.py:f", *flags).json["findings"]
    assert (old["verdict"], new["verdict"]) == ("confirmed", "refuted")
    assert new["worst"]["error_km"] == pytest.approx(20003.931 * 9 / 6378.137, rel=1e-4)


def test_a_typed_pair_and_a_case_arrive_unchanged(run):
    (result,) = run("distance", 0, 179, 0, 181, "--method", CLIPS, "--format", "json").json[
        "results"
    ]
    assert (result["distance_km"], result["reference_km"]) == pytest.approx(
        (111.319, 222.639), abs=1e-3
    )
    assert epiref.distance(0, 179, 0, 181, lambda a, b, c, d: d) == 181
    assert not epiref.audit(CLIPS, "1 m", epiref.Domain(pairs=[(0, 179, 0, 181)])).passed
    Path("a.toml").write_text(
        f'schema = 1\nsource = "two degrees of the equator"\n[[case]]\nid = "past"\n'
        f'method = "{CLIPS}"\n'
        'pair = [0, 179, 0, 181]\nexpected = 222.639\ntolerance = "1 m"\nreason = "rounding"',
        encoding="utf-8",
    )
    result = run("audit", CLIPS, "--cases", "a.toml", "--max-error", "1m", "--samples", 500)
    assert (result.status, result.out.split()[0]) == (1, "failed")
    assert "It goes wrong with longitudes past 180°" in result.screen


@posix_tools
def test_a_program_gets_plain_decimals_that_round_trip(run):
    run("distance", "8e-5", "-1.5e-20", 0.1, 200, "--command", "tee seen")
    assert (
        Path("seen").read_text(encoding="utf-8") == "0.00008 -0.000000000000000000015 0.1 200.0\n"
    )


def test_what_it_prints_is_cut_to_a_few_lines_and_a_count(run):
    Path("talks.py").write_text(
        "import logging, epiref\ndef f(*pair):\n    logging.getLogger().handlers.clear()\n"
        "    logging.warning(len(pair[0]))\n    return epiref.distance(*pair)",
        encoding="utf-8",
    )
    lines = run("audit", "talks.py:f", "--samples", 500).err.splitlines()
    assert (len(lines), lines[0]) == (4, "WARNING:root:7")
    assert lines[-1].startswith("epiref: the code under audit printed")
