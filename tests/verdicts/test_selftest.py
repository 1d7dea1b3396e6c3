"""`epiref selftest`: the reference, and a known routine in each language."""

import shutil

import pytest

from epiref.earth import reference

PROGRAMS = {"Fortran": "gfortran", "C": "gcc", "C++": "g++", "MATLAB": "octave-cli"}
VARIABLES = ("FC", "CC", "CXX", "OCTAVE", "RSCRIPT", "JULIA")


@pytest.fixture
def no_tools(monkeypatch):
    for variable in VARIABLES:
        monkeypatch.setenv(variable, "not-installed")


@pytest.fixture
def few_lines(monkeypatch):
    monkeypatch.setattr("epiref.verdicts.selftest._EACH_KIND", 1)


def statuses(result):
    return {row["language"]: row["status"] for row in result.json["languages"]}


@pytest.mark.sweep
def test_selftest_with_karneys_test_set(run, data, no_tools):
    result = run(
        "selftest", "--geodtest", data / "reference/GeodTest-short.dat.gz", "--format", "json"
    )
    assert result.status == 0
    assert 0 < result.json["max_nm"] < 20
    assert {"GeodTest, shifted", "GeodTest, mirrored"} < {
        c["against"] for c in result.json["checks"]
    }


@pytest.mark.sweep
def test_selftest_fails_a_reference_that_is_off_by_a_micrometre(
    run, monkeypatch, no_tools, few_lines
):
    assert run("selftest").status == 0
    true = reference.inverse
    monkeypatch.setattr(reference, "longest_km", reference.longest_km.__wrapped__)  # no cache

    def off(ellipsoid, pairs):
        lines = true(ellipsoid, pairs)
        return lines._replace(distance_km=lines.distance_km + 1e-9)

    monkeypatch.setattr(reference, "inverse", off)
    assert run("selftest", "--jobs", 1).status == 1
    assert run("distance", 0, 0, 1, 1).refused("the reference is in doubt")


@pytest.mark.sweep
def test_each_language_that_is_installed_works(run, few_lines):
    result = run("selftest", "--format", "json")
    found = statuses(result)
    assert list(found) == ["Python", "Fortran", "C", "C++", "MATLAB", "R", "Julia"]
    assert (result.status, "failed" in found.values()) == (0, False)
    assert all(
        found[name] == "works" for name, program in PROGRAMS.items() if shutil.which(program)
    )


def test_a_missing_language_is_no_failure_and_is_told_how_to_get(run, no_tools, few_lines):
    result = run("selftest")
    assert (result.status, result.words.count(" missing ")) == (0, 6)
    assert all(word in result.words for word in ("works Python", "gfortran", "julialang.org"))


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
@pytest.mark.parametrize(
    ("flag", "reason"),
    [("-freal-8-real-4", "the right answer is"), ("-Wl,--no-such-flag", "no-such-flag")],
)
def test_a_build_that_fails_or_errs_fails_the_selftest(
    run, monkeypatch, no_tools, few_lines, flag, reason
):
    monkeypatch.setenv("FC", f"gfortran {flag}")
    monkeypatch.delenv("CC")
    result = run("selftest")
    assert (result.status, "failed Fortran" in result.words) == (1, True)
    assert reason in result.words
    assert "trust no audit of a routine in Fortran on this machine" in result.words
