"""Routines are built by a gfortran for Windows, and called by Python for Windows, under Wine."""

import os
from pathlib import Path

import pytest
from conftest import ROOT
from routines import HAVERSINE_F90, PAIR, SUM, WEIGHED, fixed_form, save
from wine import needs_wine, on_windows, windows_path

pytestmark = needs_wine


@pytest.fixture
def epiref_on_windows(run, tmp_path_factory):
    """Run epiref with compilers that are not on the PATH, in a folder whose name has a space."""
    folder = tmp_path_factory.mktemp("compilers") / "Program Files"
    folder.symlink_to(os.environ["EPIREF_MINGW"])
    programs = {"FC": "gfortran.exe", "CC": "gcc.exe", "CXX": "g++.exe"}
    environment = {name: windows_path(folder / "bin" / x) for name, x in programs.items()}
    temporary = tmp_path_factory.mktemp("temporary")

    def command(*words):
        start = f"import tempfile; tempfile.tempdir = {windows_path(temporary)!r}; "
        start += "from epiref.cli import main; main()"
        result = on_windows("python", "-P", "-c", start, *words, **environment)
        assert list(temporary.iterdir()) == []  # though a DLL cannot be deleted while it is loaded
        return result

    return command


def test_the_audit_of_the_readme_finds_what_it_finds_on_linux(run, epiref_on_windows):
    save({"delaz.f": (ROOT / "examples/delaz.f").read_text(encoding="utf-8")})
    flags = "--distance 300 --max-error 100m --samples 500 --effort light --jobs 1 --format json"
    results = [x("audit", "delaz.f", *flags.split()) for x in (epiref_on_windows, run)]
    assert [each.status for each in results] == [1, 1], results[0].err
    windows, linux = (each.finding for each in results)
    assert windows["verdict"] == "refuted"
    assert windows["calling"]["flags"] == ["--pick", "dist"]
    assert windows["causes"][0]["kind"] == linux["causes"][0]["kind"]
    # One step of a cosine near 1 in single precision is 2.2 km. The libraries round differently.
    assert 2 < abs(windows["worst"]["error_km"]) < 5
    assert {x["name"]: x["holds"] for x in windows["properties"]}["sets-its-values"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("stop", "ended the process"), ("nowhere = h", "crashed the process (access violation")],
)
def test_a_failure_is_named_and_printed_text_is_kept(epiref_on_windows, fault, reason):
    source = HAVERSINE_F90.replace(
        "! FAULT", f"if (lat1 == 1) then; print *, 'far'; {fault}; endif"
    )
    save({"a.f90": source.replace("  h =", "  real(8), pointer :: nowhere => null()\n  h =")})
    flags = ("--method", "a.f90:arc", "--timeout", 60, "--format", "json")
    result = epiref_on_windows("distance", *PAIR, *flags)
    assert reason in result.json["results"][0]["reason"]
    assert result.err.startswith("far")


def test_a_common_block_is_refused_until_it_is_set_up(epiref_on_windows):
    reads = fixed_form("FUNCTION F(A,B,C,D)", "COMMON /MAP/ N, S", f"F = S*({WEIGHED})", "END")
    sets = "subroutine start(unit)\ncharacter(*) unit\ncommon /map/ n, s\ns = len(unit)\nend"
    save({"my map/src/f.f": reads, "my map/lib/start.f90": sets})
    command = ("distance", *PAIR, "--method", r"my map\src\f.f:f", "--format", "json")
    assert epiref_on_windows(*command).refused("COMMON block /map/", "--setup start")
    result = epiref_on_windows(*command, "--setup", "start", "--arg", "unit=km")
    assert result.json["results"][0]["distance_km"] == 2 * SUM


def test_static_cpp_that_throws_and_has_full_precision(epiref_on_windows):
    source = f"""
        #include "unit.h"
        static double f(double a, double b, double c, double d, long n) {{
            volatile long double nearly = 1 + 1e-19L;
            try {{ throw UNIT; }}
            catch (int unit) {{ return unit * ({WEIGHED}) * (nearly + n > 1); }}
        }}"""
    save({"src/.git/HEAD": "", "src/f.cpp": source, "inc/geo/unit.h": "#define UNIT 1"})
    flags = ("--method", "src/f.cpp:f", "--build-flags", r"-Iinc\geo", "--format", "json")
    result = epiref_on_windows("distance", *PAIR, *flags)
    assert result.json["results"][0]["distance_km"] == SUM, result.err
    assert sorted(path.name for path in Path().iterdir()) == ["inc", "src"]
