"""What cannot be judged is refused, with its cause and the way on."""

import sys
from pathlib import Path

import pytest
from routines import (
    PAIR,
    SUM,
    WEIGHED,
    fixed_form,
    make_library,
    needs_clang,
    needs_compilers,
    needs_libraries,
    save,
)

import epiref

pytestmark = needs_compilers

FOUR = "double a, double b, double c, double d"
PLAIN_C = f"double f({FOUR}, int n) {{ return {WEIGHED}; }} void other(void) {{}} int main() {{}}"


def function(*statements, more=""):
    return fixed_form(f"FUNCTION F(A,B,C,D{more})", *statements, "END")


WITH_COMMON = function(
    "COMMON /GEO/ SCALE, NCALLS", "NCALLS = NCALLS + 1", f"F = SCALE*({WEIGHED})"
)
REFUSED = {
    "a compile error": ("a.f:f", function("F = (A"), "", ["a.f:2:", "Error", "--build-flags"]),
    "a wrong name": ("a.c:g", PLAIN_C, "", ["no routine 'g'; it has f, other"]),
    "no name": ("a.c", f"{PLAIN_C} double g({FOUR}) {{ return 1; }}", "", ["a.c:f", "a.c:g"]),
    "a program alone": ("a.f90:p", "program p\nend", "", ["main program", "--command"]),
    "a missing callee": ("a.f:f", function("CALL GEOCEN(A)", "F = A"), "", ["geocen,", "--link"]),
    "a missing file": ("a.c:f", PLAIN_C, "--link b.c", ["there is no file b.c"]),
    "a struct": (
        "a.c:f",
        "typedef struct { double lat, lon; } P; double f(P *p, P q) { return q.lat; }",
        "",
        ["takes a struct, p", "--command"],
    ),
    "a method": (
        "a.cpp:f",
        f"struct E {{ double f({FOUR}); }}; double E::f({FOUR}) {{ return a; }}",
        "",
        ["needs an object"],
    ),
    "two overloads": (
        "a.cpp:f",
        PLAIN_C.replace(", int n", "") + "float f(float a, float, float, float) { return a; }",
        "",
        ["a.cpp:_Z1fdddd for double f(", "a.cpp:_Z1fffff for float f("],
    ),
    "assumed shape": (
        "a.f:f",
        function("REAL A(:)", "F = A(1)"),
        "",
        ["assumed shape", "--command"],
    ),
    "an internal procedure": (
        "a.f90:f",
        "print *, f(1.,1.,1.,1.)\ncontains\nfunction f(a,b,c,d)\nf = a\nend function\nend",
        "",
        ["is internal to", "--command"],
    ),
    "a string in Fortran": (
        "a.f:f",
        function("CHARACTER*2 U", "F = A", "IF (U .EQ. 'KM') F = B", more=",U"),
        "",
        ["reads the string u", "--arg u=TEXT", "--command"],
    ),
    "a string that stops it": (
        "a.c:f",
        "void exit(int);"
        f"double f({FOUR}, char *note, char *u) {{ if (*u != 'k') exit(1); return a; }}",
        "",
        ["reads the string u"],
    ),
    "a COMMON block": ("a.f:f", WITH_COMMON, "", ["COMMON block /geo/", "--command"]),
    "a COMMON block that is partly set": (
        "a.f:f",
        WITH_COMMON + "\n" + fixed_form("BLOCK DATA", "COMMON /GEO/ S, N", "DATA N /1/", "END"),
        "",
        ["COMMON block /geo/"],
    ),
    "a global struct": (
        "a.c:f",
        f"struct {{ int n; double f; }} e; double f({FOUR}) {{ return a + e.f; }}",
        "",
        ["variable e,"],
    ),
    "a default that is worked out": (
        "a.cpp:f",
        f"double f({FOUR}, double flat = 1 / 298.257) {{ return a * (1 - flat); }}",
        "",
        ["default 1 / 298.257", "--arg flat=VALUE"],
    ),
    "too large a value": ("a.c:f", PLAIN_C, "--arg n=3e9", ["under 2,147,483,648"]),
    "a global": ("a.c:f", f"double r; double f({FOUR}) {{ return r * a; }}", "", ["variable r,"]),
    "a count of 0": (
        "a.c:f",
        f"void f({FOUR}, int n, double *x) {{ if (n) *x = a; }}",
        "",
        ["--arg n=1"],
    ),
    "a radius of 0": (
        "a.c:f",
        f"double f({FOUR}, float r) {{ return r * a; }}",
        "",
        ["--arg r=VALUE"],
    ),
    "no result": ("a.c:f", f"void f({FOUR}) {{}}", "", ["returns nothing"]),
    "too few arguments": ("a.c:other", PLAIN_C, "", ["void other(), with too few", "--command"]),
    "a coordinate for an int": ("a.c:f", PLAIN_C, "--order _,lat1,lon1,lat2,lon2", ["lon2 in n"]),
    "an unknown argument": ("a.c:f", PLAIN_C, "--arg m=1", ["'m'", "a, b, c, d, n"]),
    "a bad value": ("a.c:f", PLAIN_C, "--arg n=1.5", ["int n needs a whole number"]),
    "an unknown item": ("a.c:f", PLAIN_C, "--pick km", ["no item 'km'", "the return value"]),
    "a style of call": ("a.c:f", PLAIN_C, "--call arrays", ["--call is for Python"]),
}


@pytest.mark.parametrize(("target", "source", "flags", "phrases"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_its_cause(run, target, source, flags, phrases):
    save({target.partition(":")[0]: source})
    result = run("audit", target, *flags.split())
    assert result.refused(*phrases), result.err


SET_UP = {
    "by BLOCK DATA": WITH_COMMON
    + "\n"
    + fixed_form("BLOCK DATA", "COMMON /GEO/ SCALE, NCALLS", "DATA SCALE /1.0/", "END"),
    "on the first call": function(
        "DOUBLE PRECISION SCALE",
        "COMMON /GEO/ SCALE, ISET, UNUSED(9)",
        "IF (ISET .EQ. 0) SCALE = 1",
        "ISET = 1",
        f"F = SCALE*({WEIGHED})",
    ),
    "only for printing": function("COMMON LOUD", "IF (LOUD .GT. 0) PRINT *, A", f"F = {WEIGHED}"),
}


@pytest.mark.parametrize("source", SET_UP.values(), ids=SET_UP)
def test_a_common_block_that_does_no_harm(run, capfd, source):
    save({"a.f": source})
    assert epiref.distance(*PAIR, "a.f:f") == SUM
    assert capfd.readouterr() == ("", "")


def test_a_variable_that_is_set_to_zero_is_set(run):
    save({"a.c": f"double x = 0; int n; double f({FOUR}) {{ return {WEIGHED} + x + n; }}"})
    assert epiref.distance(*PAIR, "a.c:f") == SUM


@needs_clang
def test_clang_too_tells_a_variable_that_is_set_to_zero_from_one_that_is_not(run, monkeypatch):
    monkeypatch.setenv("CC", "clang")
    save({"a.h": "static double x[2] /* km */\n= {0}, r; void start(void) { r = 1; }"})
    functions = (
        f"double f({FOUR}) {{ return {WEIGHED} + x[1]; }} double g({FOUR}) {{ return r*a; }}"
    )
    save({"a.c": f'#include "a.h"\n{functions}'})
    assert epiref.distance(*PAIR, "a.c:f") == SUM
    assert run("audit", "a.c:g").refused("variable r,")
    if sys.platform != "darwin":
        library = make_library("a.c", "-gdwarf-5", compiler="clang")
        assert run("audit", f"{library}:g").refused("variable r,")


def test_without_a_compiler(run, monkeypatch):
    save({"a.f": function("F = A")})
    monkeypatch.setenv("FC", "no-such-fortran")
    assert run("audit", "a.f:f").refused("FC names no-such-fortran", "Install gfortran, as with `")
    monkeypatch.delenv("FC")
    monkeypatch.setenv("PATH", "")
    assert run("audit", "a.f:f").refused("needs a Fortran compiler", "Install gfortran, as with `")
    assert run("distance", *PAIR).status == 0


@needs_libraries
def test_signatures_that_cannot_be_read(run):
    save({"a.c": PLAIN_C, "text.so": "INPUT(libgeo.so.1)"})
    library = make_library("a.c")
    assert run("audit", f"{library}:f").refused("no debug information", "-g")
    Path("a.dylib").write_bytes(b"\xcf\xfa\xed\xfe" + bytes(60))
    assert run("audit", "a.dylib:f").refused("cannot read the signatures", "macOS", "--command")
    Path("cut.so").write_bytes(Path(library).read_bytes()[:500])
    assert run("audit", "cut.so:f").refused("cannot read cut.so")
    assert run("audit", "text.so:f").refused("cannot read text.so: it is not ELF", "--command")
    assert run("audit", "absent.f:f").refused("there is no file absent.f")


def test_options_that_nothing_would_heed(run):
    assert run("audit", "haversine", "--arg", "radius=1").refused("--arg is for")
    assert run("audit", "haversine", "--link", "a.c").refused("are for a routine")
    assert run("audit", "a.c:f", "--arg", "n").refused("NAME=VALUE")
