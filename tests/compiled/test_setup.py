"""--setup calls a routine once in each process, before the first pair."""

import json
from pathlib import Path

import pytest
from routines import (
    HAVERSINE_C,
    PAIR,
    SUM,
    WEIGHED,
    fixed_form,
    make_library,
    needs_compilers,
    needs_libraries,
    save,
)

import epiref

pytestmark = needs_compilers

FOUR = "double a, double b, double c, double d"
READS_COMMON = fixed_form(
    "FUNCTION F(A,B,C,D)", "COMMON /MAP/ SCALE, SHIFT", f"F = SCALE*({WEIGHED}) + SHIFT", "END"
)
SETS_COMMON = fixed_form(
    *("SUBROUTINE SHOW", "COMMON /MAP/ S, T", "IF (S .EQ. 1) PRINT *, T", "END"),
    *("SUBROUTINE ORIGIN(A, UNUSED)", "COMMON /MAP/ S, T", "S = A", "T = 0", "END"),
)


def test_the_refusal_leads_to_the_setup_and_then_to_its_values(run):
    save({"map/src/f.f": READS_COMMON, "map/src/origin.f": SETS_COMMON})
    command = ("audit", "map/src/f.f:f")
    assert run(*command).refused("COMMON block /map/", "Give --setup origin, which")
    assert run(*command, "--setup", "ORIGIN").refused("reads a; give --arg origin.a=VALUE")
    assert epiref.distance(*PAIR, "map/src/f.f:f", setup="ORIGIN", arg={"origin.a": 2}) == 2 * SUM


def test_block_data_in_another_file_is_offered(run):
    data = fixed_form("BLOCK DATA", "COMMON /MAP/ S, T", "DATA S, T /1, 0/", "END")
    save({"map/src/f.f": READS_COMMON, "map/src/data.f": data})
    assert run("audit", "map/src/f.f:f").refused("Give --link map/src/data.f,")


@pytest.mark.sweep
def test_it_is_called_once_in_each_process_and_kept_in_a_baseline(run):
    source = f"""{HAVERSINE_C}
        static double scale; static int calls;
        static void start(double by) {{ scale = by; calls++; }}
        double f({FOUR}) {{ return calls * scale * arc(a, b, c, d); }}"""
    save({"a.c": source})
    assert run("audit", "a.c:f", "--arg", "by=1", "--setup", "stat").refused("no routine 'stat'")
    flags = ("--setup", "start", "--arg", "by=1", "--distance", 100, "--max-error", "0.6%")
    report = run("audit", "a.c:f", *flags, "--samples", 200, "--jobs", 2, "--format", "json").json
    finding = report["findings"][0]
    assert finding["verdict"] == "confirmed"
    assert run.replay(finding["worst"]["replay"])["error_km"] == finding["worst"]["error_km"]
    Path("base.json").write_text(json.dumps(report), encoding="utf-8")
    assert run("check", "base.json").status == 0


@needs_libraries
def test_in_a_shared_library(run):
    save({"a.c": f"double s; void start(void) {{ s = 3; }} double f({FOUR}) {{ return s * a; }}"})
    assert run("audit", "a.c:f").refused("variable s,", "--setup start")
    library = make_library("a.c", "-g")
    assert run("audit", f"{library}:f").refused("variable s,", "--setup")
    assert epiref.distance(*PAIR, f"{library}:f", setup="start") == 3


@pytest.mark.parametrize(
    ("body", "reason"), [("exit(3);", "exit status 3"), ("for (;;);", "within 0.2 s")]
)
def test_a_setup_that_does_not_return_is_refused(run, body, reason):
    save({"a.c": f"void exit(int); void start(void) {{ {body} }} double f({FOUR}) {{ return a; }}"})
    result = run("audit", "a.c:f", "--setup", "start", "--timeout", 0.2)
    assert result.refused("--setup start: it", reason)
