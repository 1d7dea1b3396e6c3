"""A routine is built as its owner would build it, from the files around it."""

import json
import subprocess
from pathlib import Path

import pytest
from routines import CC, FC, PAIR, SUM, WEIGHED, fixed_form, needs_compilers, save

import epiref
from epiref.compiled.building import routines_in
from epiref.compiled.nearby import MAX_SOURCES
from epiref.plugins.signature import Calling

pytestmark = needs_compilers

FOUR = "double a, double b, double c, double d"
FEW = ("--samples", 200, "--region", "10/11/40/41", "--format", "json")
FLAT = "111.2*HYPOT(A-C, (B-D)*COS(A/57.3))"
CALLS_ONE = fixed_form("FUNCTION F(A,B,C,D)", f"F = ONE()*({WEIGHED})", "END")

AFTER_A_PROGRAM = "program p\n99 end program\nfunction one()\none = 1\nend"


def one(value=1):
    return fixed_form("FUNCTION ONE()", f"ONE = {value}", "END")


def numbered(source):
    return "\n".join(f"{x:72}DIST{10 * n:04}" for n, x in enumerate(source.splitlines(), 1))


# The first file of each project has the routine f.
PROJECTS = {
    "a module that uses another, in a folder beside": {
        "src/f.f90": f"function f(a,b,c,d)\nuse Units\nf = unit * ({WEIGHED})\nend",
        "lib/u.f90": "module units\nuse base\nreal :: unit = half * 2\nend module",
        "lib/deep/b.f90": "module base\nreal, parameter :: half = 0.5\nend module",
    },
    "an include two folders up": {
        "src/loc/f.f": fixed_form(
            "FUNCTION F(A,B,C,D)", "INCLUDE 'u.inc'", f"F = U*({WEIGHED})", "END"
        ),
        "include/u.inc": fixed_form("PARAMETER (U = 1)"),
    },
    "a callee, among copies and namesakes that cannot be called": {
        "src/f.f": CALLS_ONE,
        "src/util.f90": AFTER_A_PROGRAM,
        "backup/util.f90": AFTER_A_PROGRAM,
        "src/m.f90": "module m\ncontains\nfunction one()\none = 5\nend function\nend module",
        "src/i.f90": "subroutine s\ninterface\nfunction one()\nend function\nend interface\nend",
        "src/off.F": f"#if 0\n{one(7)}\n#endif",
    },
    "a callee in C for Fortran": {"f.f": CALLS_ONE, "c/one.c": "float one_(void) { return 1; }"},
    "old C, with a variable in a header": {
        "src/f.c": f'#include "geo/u.h"\ndouble f({FOUR}) {{ return one(0) * ({WEIGHED}); }}',
        "src/one.c": '#include "geo/u.h"\ndouble one(n)\nint n;\n{ return unit + n + calls; }',
        "src/unit.c": "double unit = 1;",
        "src/other.c": "static double one(void) { return 3; }",
        "inc/geo/u.h": "int calls; extern double unit; double one();",
    },
    "C++ in a header, with a callee in a namespace": {
        "f.h": f"namespace geo {{ double one(); }}\n"
        f"inline double f({FOUR}) {{ return geo::one() * ({WEIGHED}); }}",
        "geo.cpp": "namespace geo { double one() { return 1; } }",
        "map.cpp": "namespace map { double one() { return 2; } }",
    },
    "an inline function in a header": {"f.h": f"inline double f({FOUR}) {{ return {WEIGHED}; }}"},
    "a long free line": {"f.f90": f"function f(a,b,c,d)\nf = {' ' * 120}{WEIGHED}\nend"},
    "long lines in one file, and so in the next, beside sequence numbers": {
        "f.f": CALLS_ONE.replace("*(1000", f"*TWO()/2*({' ' * 40}1000"),
        "one.f": one("0.5".ljust(62) + "*2"),
        "two.f": numbered(fixed_form("FUNCTION TWO()", "TWO = 2", "END")),
    },
}


def save_project(files):
    save({f"project/{name}": text for name, text in files.items()})
    return f"project/{next(iter(files))}:f"


@pytest.mark.parametrize("files", PROJECTS.values(), ids=PROJECTS)
def test_what_a_routine_needs_is_found(run, files):
    target = save_project(files)
    before = sorted(Path().rglob("*"))
    assert epiref.distance(*PAIR, target) == SUM
    assert sorted(Path().rglob("*")) == before


def test_c_that_only_an_older_standard_allows(run, monkeypatch):
    monkeypatch.setenv("CC", f'"{CC}" -std=c99')  # in which asm is no keyword
    save({"f.c": f'double f({FOUR}) {{ asm volatile(""); return {WEIGHED}; }}'})
    assert epiref.distance(*PAIR, "f.c:f") == SUM


@pytest.mark.parametrize(
    ("name", "statement", "text"),
    [
        ("x.f90", "x = one()", "function one()\none = {}\nend"),
        ("x.f90", "use m", "module m\nreal :: x = {}\nend module"),
        ("x.inc", "include 'x.inc'", "parameter (x = {})"),
    ],
    ids=["callee", "module", "include"],
)
def test_two_candidates_are_listed_and_the_offer_settles_it(run, name, statement, text):
    source = f"function f(a,b,c,d)\n{statement}\nf = x * ({WEIGHED})\nend"
    files = {"src/f.f90": source, f"new/{name}": text.format(1), f"old/{name}": text.format(2)}
    command = ("distance", *PAIR, "--method", save_project(files), "--format", "json")
    result = run(*command)
    assert result.refused(f"project/new/{name}", f"project/old/{name}")
    assert run(*command, *result.err.split()[-2:]).json["results"][0]["distance_km"] == SUM


def test_the_search_keeps_to_the_project_and_to_its_limit(run):
    save({"ours/f.f": CALLS_ONE, "ours/.git/HEAD": "", "theirs/one.f": one()})
    assert run("audit", "ours/f.f:f").refused("needs one, which is not in its folder;", "--link")
    save({f"ours/{number}.c": "" for number in range(MAX_SOURCES)} | {"ours/z/one.f": one()})
    assert run("audit", "ours/f.f:f").refused("the search stops at 2,000 sources")


@pytest.mark.sweep
def test_what_was_added_is_told_and_check_builds_it_again(run):
    files = {
        "src/f.f": fixed_form("FUNCTION F(A,B,C,D)", "USE M", f"F = U*{' ' * 40}{FLAT}", "END"),
        "src/m.f90": "module m\ninclude 'u.inc'\nend module",
        "inc/u.inc": "parameter (u = 1)",
    }
    target = save_project(files)
    subprocess.run([FC, "-c", "-I../inc", "m.f90"], cwd="project/src", check=True)
    baseline = run("audit", target, *FEW).json
    told = "To build it, epiref added: m.f90; -I../inc; -ffixed-line-length-none for f.f."
    assert told in baseline["findings"][0]["notes"]
    Path("base.json").write_text(json.dumps(baseline), encoding="utf-8")
    assert run("check", "base.json").status == 0
    save({"project/inc/u.inc": "parameter (u = 1.01)"})  # m.mod is now stale
    assert run("check", "base.json").status == 1


@pytest.mark.parametrize(
    ("source", "is_told"),
    [
        (fixed_form("FUNCTION F(A,B,C,D)", f"F = {FLAT}".ljust(66) + "*2", "END"), True),
        (fixed_form("FUNCTION F(A,B,C,D)", f"F = {FLAT}".ljust(63) + "*1.004", "END"), True),
        (numbered(fixed_form("FUNCTION F(A,B,C,D)", f"F = {FLAT}", "END")), False),
    ],
    ids=["code", "the end of a number", "sequence numbers"],
)
def test_a_cut_line_is_told_if_it_has_two_readings(run, source, is_told):
    save({"a.f": source})
    finding = run("audit", "a.f:f", *FEW).finding
    assert abs(finding["worst"]["relative_error"]) < 0.012
    assert any("cut line 2 of a.f short" in note for note in finding["notes"]) == is_told


def test_the_routines_of_a_file_are_listed_with_their_intents(run, tmp_path_factory):
    fortran = """
        subroutine s(a, b, &  ! a comment
                     c, d, e)
          real, intent(in) :: a, b(2)
          real, dimension(2), intent(in out) :: c
          intent(out) d
          call absent
        end
        subroutine few(a)
        end"""
    c = '#include "h.h"\nint g(double a, const double *b, double *const c, double *d) {}'
    save({"a.f90": fortran, "a.c": c, "h.h": f"static double h({FOUR}) {{ return a; }}"})
    listed = {
        routine.name: [argument.intent for argument in routine.arguments]
        for file in ("a.f90", "a.c")
        for routine in routines_in(file, Calling(), tmp_path_factory.mktemp("build"))
    }
    assert listed == {"s": ["in", "in", "inout", "out", None], "g": ["in", "in", None, None]}
