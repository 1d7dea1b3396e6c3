"""Each kind of routine gets its arguments in the right places, and gives its result."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from routines import (
    CC,
    FC,
    LIBRARY,
    PAIR,
    SUM,
    WEIGHED,
    fixed_form,
    make_library,
    needs_clang,
    needs_compilers,
    needs_libraries,
    needs_undefined_symbols,
    save,
)

import epiref

pytestmark = needs_compilers

IN_A_MODULE = f"""
module geo
  private
contains
  real(8) function f(a, b, c, d)
    real(8), value :: a, c
    real, intent(in) :: b, d
    f = {WEIGHED}
  end function
end module
"""
OLD = fixed_form(
    "PROGRAM MAIN",
    "CALL ABSENT",
    "END",
    "SUBROUTINE F(A,B,C,D,IERR,KM$)",
    "IMPLICIT REAL*8 (A-B)",
    "REAL KM$",
    f"KM$ = {WEIGHED}",
    "END",
)
ALTERNATE_RETURN = fixed_form("SUBROUTINE F(A,B,C,D,*,X)", f"X = {WEIGHED}", "RETURN 1", "END")
CPP = f"""
#include <string>
namespace geo {{
struct Point {{ double lat, lon; }};
double f(const Point &a, const Point &b);
double f(const std::string &code) {{ return code.size(); }}
void f(const double &a, float b, double c, double d, double &km) {{ km = {WEIGHED}; }}
inline namespace v2 {{ namespace {{
double hidden(double a, double b, double c, double d) {{ return {WEIGHED}; }}
}} }}
struct Earth {{ static double arc(double a, double b, double c, double d); }};
double Earth::arc(double a, double b, double c, double d) {{ return {WEIGHED}; }}
}}
"""
FOUR = "double a, double b, double c, double d"
ROUTINES = {
    "implicit types, main and an absent callee": ("old.for:F", OLD, ""),
    "a private module function, with value": ("geo.f90:f", IN_A_MODULE, ""),
    "optimised": ("geo.F90:Geo::F", IN_A_MODULE, "--build-flags -O2"),
    "an entry": (
        "e.f77:f",
        fixed_form("SUBROUTINE E(X)", "RETURN", "ENTRY F(A,B,C,D,X)", f"X = {WEIGHED}", "END"),
        "",
    ),
    "arrays, a count and a message": (
        "many.f:f",
        fixed_form(
            "SUBROUTINE F(N,A,B,C,D,NOTE,OUT,UNUSED)",
            "CHARACTER NOTE*(*), UNUSED*8",
            "DIMENSION C(N), D(*), OUT(3)",
            "NOTE = ' '",
            "OUT(N) = 1000*A + 100*B + 10*C(N) + D(N) + OUT(3)",
            "OUT(3) = 5",
            "END",
        ),
        "--arg N=1",
    ),
    "results between the coordinates": (
        "mid.f:f",
        fixed_form("SUBROUTINE F(C,D,X,Y,A,B)", "X = 7", f"Y = {WEIGHED}", "END"),
        "--order lat2,lon2,_,_,lat1,lon1 --pick Y",
    ),
    "a string, a logical and quadruple precision": (
        "unit.f90:f",
        f"""real(16) function f(a, b, c, d, unit, on, extra)
              character(*) unit; logical on; real(16) extra
              f = merge({WEIGHED} + extra, 0.0_16, unit == 'km' .and. len(unit) == 2 .and. on)
              f = f - 2.5
            end""",
        "--arg unit=km --arg on=.true. --arg extra=2.5d0",
    ),
    "optional arguments, given and not": (
        "opt.f90:f",
        f"""real function f(a, b, c, d, times, plus, less)
              real, optional :: times
              real, optional, value :: plus, less
              f = {WEIGHED} - 5
              if (present(times)) f = f * times
              if (present(plus)) f = f + plus
              if (present(less)) f = -1
            end""",
        "--arg plus=5",
    ),
    "an alternate return": ("alt.f:f", ALTERNATE_RETURN, ""),
    "an alternate return, which keeps its number": ("alt.f:f", ALTERNATE_RETURN, "--pick 1"),
    "an alternate return, first in the list": (
        "alt.f:f",
        ALTERNATE_RETURN.replace("(A,B,C,D,*,", "(*,A,B,C,D,"),
        "",
    ),
    "an alternate return, in a routine with two versions": (
        "alt.F:f",
        f"#ifdef OLD\n{fixed_form('SUBROUTINE F(A,*)', 'END')}\n#else\n{ALTERNATE_RETURN}\n#endif",
        "",
    ),
    "results in an array": (
        "out.f:f",
        fixed_form(
            "SUBROUTINE F(A,B,C,D,OUT)", "REAL OUT(3)", "OUT(1) = A", f"OUT(2) = {WEIGHED}", "END"
        ),
        "--pick OUT(2)",
    ),
    "results behind a pointer": (
        "out.c:f",
        f"void f({FOUR}, double out[]) {{ out[0] = a; out[2] = {WEIGHED}; }}",
        "--pick 1",
    ),
    "default arguments": (
        "d.cpp:f",
        f"""double f({FOUR}, float by = 2.0f, double *az = nullptr, double less = (1 + 2));
            double f({FOUR}, float by, double *az, double less) {{
                return by * ({WEIGHED}) - less;
            }}""",
        "--arg less=1234",
    ),
    "static inline": ("s.h:f", f"static inline double f({FOUR}) {{ return {WEIGHED}; }}", ""),
    "static and optimised": (
        "s.c:f",
        f"static float f({FOUR}) {{ return {WEIGHED}; }} int main() {{ return f(0, 0, 0, 0); }}",
        "--build-flags -O3",
    ),
    "before prototypes": (
        "kr.c:f",
        f"double f(a,b,c,d) float a,b,c,d; {{ return {WEIGHED}; }}",
        "",
    ),
    "before prototypes, with a function that is not declared": (
        "kr.c:f",
        f"double f(a,b,c,d,n) double a,b,c,d; short n; {{ return hypot({WEIGHED}, n + 1.0); }}",
        "--arg n=-1",
    ),
    "a status, a typedef and a letter": (
        "t.c:f",
        f"""typedef long double wide;
            int f({FOUR}, char unit, wide *km) {{ if (unit == 'K') *km = {WEIGHED}; return 1; }}""",
        "--arg unit=K --pick km",
    ),
    "a name that libm has too": ("n.c:y1", f"double y1({FOUR}) {{ return {WEIGHED}; }}", ""),
    "an overload with references": ("geo.cpp:geo::f", CPP, ""),
    "in a nameless namespace": ("geo.cpp:geo::hidden", CPP, ""),
    "a static member": ("geo.cc:geo::Earth::arc", CPP, ""),
}


def km(run, target, *flags):
    result = run("distance", *PAIR, "--method", target, *flags, "--format", "json")
    assert result.status == 0, result.err
    return result.json["results"][0]["distance_km"]


@pytest.mark.parametrize(("target", "source", "flags"), ROUTINES.values(), ids=ROUTINES)
def test_a_routine_is_called_as_it_is_written(run, target, source, flags):
    file = target.partition(":")[0]
    save({file: source})
    if "-O3" in flags and "clang" in subprocess.check_output([CC, "--version"], encoding="utf-8"):
        pytest.skip("clang leaves a static function out when it optimises")
    assert km(run, target, *flags.split()) == SUM
    assert [path.name for path in Path().iterdir()] == [file]


@needs_clang
@pytest.mark.parametrize("kind", ["static inline", "an overload with references"])
def test_the_users_own_compiler(run, monkeypatch, kind):
    monkeypatch.setenv("CC", "clang -pipe")
    monkeypatch.setenv("CXX", "clang++")
    target, source, _ = ROUTINES[kind]
    save({target.partition(":")[0]: source})
    assert km(run, target) == SUM


@needs_clang
def test_what_clang_optimises_away_is_refused_with_the_cause(run, monkeypatch):
    monkeypatch.setenv("CC", "clang")
    target, source, flags = ROUTINES["static and optimised"]
    save({"s.c": source})
    assert run("audit", target, *flags.split()).refused("since it is static", "leave out -O")


@pytest.mark.skipif(sys.platform == "win32", reason="tests/windows has the same for Windows")
def test_a_compiler_whose_path_has_spaces(run, monkeypatch):
    save({"my tools/cc": f'#!/bin/sh\nexec "{shutil.which(CC)}" "$@"'})
    Path("my tools/cc").chmod(0o755)
    save({"f.c": f"double f({FOUR}) {{ return {WEIGHED}; }}"})
    monkeypatch.setenv("CC", str(Path("my tools/cc").absolute()))
    assert km(run, "f.c:f") == SUM
    monkeypatch.setenv("CC", "'my tools/cc")
    assert run("audit", "f.c:f").refused("CC is", "No closing quotation")


def test_includes_modules_and_other_languages_are_linked(run):
    main = """
        real function f(a, b, c, d)
          use weights
          include 'ten.inc'
          real(8), external :: hundred
          f = thousand * a + hundred() * b + ten * c + d
        end"""
    files = {"src/f.f90": main, "inc/ten.inc": "parameter (ten = 10)"}
    files["weights.f90"] = "module weights\nuse base\nreal :: thousand = cube\nend module\nend"
    files["base.f90"] = "module base\nreal, parameter :: cube = 1000\nend module"
    files["hundred.c"] = "double hundred_(void) { return HUNDRED; } int main() {}"
    save(files)
    link = ["weights.f90", Path("hundred.c"), "base.f90", "src/f.f90"]
    flags = ["-I", "inc", "-DHUNDRED=100"]
    assert epiref.distance(*PAIR, "src/f.f90:f", link=link, build_flags=flags) == SUM


@needs_libraries
@pytest.mark.parametrize("level", ["-O0", "-O2", "-O2 -flto"])
@pytest.mark.parametrize(
    ("file", "source"),
    [("old.f", OLD), ("geo.f90", IN_A_MODULE.replace("private", "")), ("geo.cpp", CPP)],
)
def test_a_shared_library(run, level, file, source):
    save({file: source})
    flags = ["-g", *level.split(), "-w", "-fdollar-ok", "-lstdc++"]
    if sys.platform == "win32":  # where a library can lack nothing
        save({"rest.f": fixed_form("SUBROUTINE ABSENT", "END")})
        flags.append("rest.f")
    name = "libgeo.so.1" if LIBRARY == ".so" else None
    assert km(run, f"{make_library(file, *flags, compiler=FC, name=name)}:f") == SUM


@needs_undefined_symbols
def test_what_a_library_lacks_is_named_and_can_be_linked(run):
    save({"f.c": f"double one(void); double f({FOUR}) {{ return one() * ({WEIGHED}); }}"})
    save({"one.c": "double one(void) { return 1; }"})
    make_library("f.c", "-g")
    result = run("distance", *PAIR, "--method", "f.so:f")
    assert (result.status, "needs one, " in result.err, "--link" in result.err) == (2, True, True)
    assert km(run, "f.so:f", "--link", "one.c") == SUM


def test_an_object_file_and_an_archive_are_linked(run):
    save({"f.c": f"double one(void); double f({FOUR}) {{ return one() * ({WEIGHED}); }}"})
    save({"one.c": "double one(void) { return 1; }"})
    subprocess.run([CC, "-g", "-fPIC", "-c", "one.c", "-o", "one.o"], check=True)
    Path("one.c").unlink()
    assert km(run, "f.c:f", "--link", "one.o") == SUM
    if shutil.which("ar"):
        subprocess.run(["ar", "rcs", "libone.a", "one.o"], check=True)
        assert km(run, "f.c:f", "--link", "libone.a") == SUM


@needs_libraries
def test_a_callee_in_a_shared_library_elsewhere(run):
    save({"f.c": f"double one(void); double f({FOUR}) {{ return one() * ({WEIGHED}); }}"})
    save({"my libraries/one.c": "double one(void) { return 1; }"})
    library = make_library("my libraries/one.c", name=f"my libraries/libone{LIBRARY}")
    Path("my libraries/one.c").unlink()
    assert km(run, "f.c:f", "--link", library) == SUM
    assert km(run, "f.c:f", "--build-flags", "-L'my libraries' -lone") == SUM


def test_free_form_in_files_named_as_fixed(run):
    save({"f.f": f"function f(a,b,c,d)\nuse one\nf = unit * ({WEIGHED})\nend"})
    save({"one.f": "module one\nreal :: unit = 1\nend module"})
    assert km(run, "f.f:f", "--link", "one.f", "--build-flags", "-ffree-form") == SUM


def test_a_python_module_may_be_called_c(run):
    save({"geo/__init__.py": "", "geo/c.py": f"def f(a, b, c, d): return {WEIGHED}"})
    assert km(run, "geo.c:f") == SUM
