"""A routine that is right only by luck fails `sets-its-values`, and its status is told."""

import pytest
from routines import (
    HAVERSINE_C,
    HAVERSINE_F90,
    make_library,
    needs_compilers,
    needs_libraries,
    save,
)

pytestmark = needs_compilers

FEW = ("--samples", 200, "--format", "json")


def in_c(body, more=""):
    arguments = f"double a, double b, double c, double d, double *km{more}"
    return "a.c", f"{HAVERSINE_C}void f({arguments}) {{ *km = arc(a, b, c, d); {body} }}"


def in_fortran(fault, declarations=""):
    return "a.f90", HAVERSINE_F90.replace("arc", "f").replace("! FAULT", fault).replace(
        "  h =", f"  {declarations}\n  h ="
    )


def audit(run, file, source, *flags):
    save({file: source})
    return run("audit", f"{file}:f", *flags, *FEW).finding


def quick_then_sweep(cases, quick):
    """Parameters of which only the first few are among the quick tests."""
    return [
        pytest.param(*case, id=name, marks=() if number < quick else pytest.mark.sweep)
        for number, (name, case) in enumerate(cases.items())
    ]


def outcome(finding):
    return next(each for each in finding["properties"] if each["name"] == "sets-its-values")


# The callee's variable lies where arc's were, so it does not see what the stack started with.
IN_A_CALLEE = "static double g(double b) { double x; if (b < 50) x = 0; return !(x > -1e9); }\n"
UNSOUND = {
    "a second result": (
        in_c("if (c < 60) *az = heading(a, b, c, d);", ", double *az"),
        "leaves az as the caller had it",
        lambda at: at["lat2"] >= 60,
    ),
    "a local that is clamped": (
        in_fortran("if (lon2 < 100) x = 0\nf = f - 1d-6 * max(min(x, 0.0), -1.0)"),
        "uses a local variable",
        lambda at: at["lon2"] >= 100,
    ),
    "a sum that is not cleared, in C++": (
        ("a.cpp", in_c("")[1].replace("*km =", "*km = (a > 30 ? *km : 0) +")),
        "reads a result before setting it",
        lambda at: at["lat1"] > 30,
    ),
    "a local of a callee": (
        ("a.c", IN_A_CALLEE + in_c("*km += g(b);")[1]),
        "uses a local variable",
        lambda at: at["lon1"] >= 50,
    ),
    "in code that also stops": (
        in_fortran("if (lat1 > 70) stop\nif (lat2 > 0) n = 0\nif (n /= 0) f = f + 1"),
        "uses a local variable",
        lambda at: at["lat2"] <= 0,
    ),
    "a flag, in optimised code": (
        (*in_fortran("if (lat1 < 20) n = 0\nif (n /= 0) f = f + 1"), "--build-flags", "-O2"),
        "uses a local variable",
        lambda at: at["lat1"] >= 20,
    ),
}


@pytest.mark.parametrize(("code", "words", "is_there"), quick_then_sweep(UNSOUND, 2))
def test_a_value_that_is_not_set_is_found(run, code, words, is_there):
    found = outcome(audit(run, *code))
    assert not found["holds"]
    assert words in found["example"]["detail"]
    assert is_there(found["example"])


@pytest.mark.sweep
@needs_libraries
def test_in_a_shared_library(run):
    save(dict([in_c("double x; if (a < 0) x = 0; *km += x > 1;")]))
    library = make_library("a.c", "-g", "-lm")
    assert outcome(run("audit", f"{library}:f", *FEW).finding)["example"]["lat1"] >= 0


SOUND = {
    "saved without a first value": in_fortran(
        "if (n == 0) unit = 1\nn = n + 1\nf = f * unit + 1d-9 * n", "save n, unit"
    ),
    "static, with inputs that it also writes": in_c(
        "static double sum; sum += 1e-9; if (!*r) *r = 1; if (!*status) *km = *km * *r + sum;",
        ", double *r, int *status",
    ),
    "zeroed by its own build": (*in_fortran("f = f + x"), "--build-flags", "-finit-local-zero"),
}


@pytest.mark.parametrize(
    "code", quick_then_sweep({name: (code,) for name, code in SOUND.items()}, 1)
)
def test_sound_code_keeps_the_property(run, code):
    finding = audit(run, *code)
    assert outcome(finding)["holds"]
    assert not any("status changes" in note for note in finding["notes"])


@pytest.mark.sweep
def test_a_status_that_changes_is_told_with_its_place(run):
    body = "*far = *km > 12500 ? 9 : 0; *same = *km == 0; *count = *km; return a < 0 ? -1 : 0;"
    file, source = in_c(body, ", int *far, int *same, int *count")
    finding = audit(run, file, source.replace("void f", "int f"), "--pick", "km")
    far, same, code = [note for note in finding["notes"] if "status changes" in note]
    assert "far is 9 on lines over 12,500 km; elsewhere it is 0" in far
    assert "same is 1 " in same
    assert "the return code is -1 with the epicentre south of the equator" in code
