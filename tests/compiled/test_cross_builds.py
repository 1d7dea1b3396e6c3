"""Routines are built for macOS and for Windows, by cross-compilers, through the usual steps.

tests/windows/test_routines.py also calls them under Wine.
"""

import ctypes
import mmap
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from routines import PAIR, SUM, WEIGHED, fixed_form, make_library, save

from epiref.compiled.building import build
from epiref.compiled.formats import read_binary
from epiref.compiled.junk_build import without_and_with_junk
from epiref.compiled.linking import undefined_symbols
from epiref.compiled.systems import LINUX, MACOS, WINDOWS, this_system
from epiref.errors import EpirefError
from epiref.plugins.signature import Calling

FOUR = "double a, double b, double c, double d"
# What a linker needs to know of the libraries of macOS, in place of Apple's own files.
STUB = """--- !tapi-tbd
tbd-version: 4
targets: [ x86_64-macos, arm64-macos ]
install-name: /usr/lib/{}.dylib
exports:
  - targets: [ x86_64-macos, arm64-macos ]
    symbols: [ dyld_stub_binder, _memset, _bzero, ___bzero, ___chkstk_darwin, ___stack_chk_fail,
               ___stack_chk_guard ]
..."""


def has_mach_o_linker():
    if not (shutil.which("clang") and shutil.which("clang++")) or sys.platform != "linux":
        return False
    asked = subprocess.run(["clang", "-print-prog-name=ld64.lld"], capture_output=True)
    return bool(shutil.which(asked.stdout.strip()))


@pytest.fixture
def use_compilers_for(run, monkeypatch, tmp_path_factory):
    """Name the compilers for a system in FC, CC and CXX. Return a function that builds for it."""

    def for_macos(processor):
        if not has_mach_o_linker():
            pytest.skip("clang and lld must be installed, on Linux")
        sdk = tmp_path_factory.mktemp("sdk")
        save({sdk / f"usr/lib/{x}.tbd": STUB.format(x) for x in ("libSystem", "libm", "libc++")})
        target = f"{processor.replace('-', '_')}-apple-macos11"
        flags = f"--target={target} -isysroot {sdk} -fuse-ld=lld"
        monkeypatch.setenv("CC", f"clang {flags}")
        monkeypatch.setenv("CXX", f"clang++ -stdlib=libc++ {flags}")
        return replace(MACOS, processor=processor)

    def for_windows(processor):
        for variable, name in (("FC", "gfortran"), ("CC", "gcc"), ("CXX", "g++")):
            if not shutil.which(f"x86_64-w64-mingw32-{name}"):
                pytest.skip(f"{name} of mingw-w64 must be installed")
            monkeypatch.setenv(variable, f"x86_64-w64-mingw32-{name}")
        return replace(WINDOWS, processor=processor)

    def use(name):
        kind, processor = name.split()
        system = {"macOS": for_macos, "Windows": for_windows}[kind](processor)

        def build_routine(target, **options):
            file, _, routine = target.partition(":")
            folder = tmp_path_factory.mktemp("build")
            return build(file, routine, Calling(**options), folder, system)

        return build_routine

    return use


SYSTEMS = ["macOS arm64", "macOS x86-64", "Windows x86-64"]
# Both files have a main program and a private `shift`. Nothing defines `absent`.
IN_C = {
    "geo/f.c": f"""
        double one(void), absent(void), unused;
        static struct {{ int count; double km; }} shift;
        static double zero = 0;
        void set(double km) {{ shift.km = zero = km; }}
        static double f({FOUR}, long n, long double *wide) {{
            return one() * ({WEIGHED}) + shift.km + zero;
        }}
        int main(void) {{ return absent(); }}""",
    "geo/one.c": """
        static float shift[3];
        double scale;
        void move(float by) { shift[1] = by; }
        double one(void) { return 1 + scale + shift[1]; }
        int main(void) { return 0; }""",
}
LONG_DOUBLE = {"macOS arm64": "double"}  # which is all that it has
LONG = {"Windows x86-64": "int32_t"}


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_static_function_in_c(use_compilers_for, system):
    save(IN_C)
    built = use_compilers_for(system)("geo/f.c:f")
    types = [each.c_type for each in built.interface.parameters]
    expected = [LONG.get(system, "int64_t"), LONG_DOUBLE.get(system, "long double")]
    assert types == ["double"] * 4 + expected
    assert built.additions == ("one.c",)

    library = read_binary(built.libraries.routine)
    assert library.address_of("f") == built.libraries.address
    assert library.address_of("main") is None
    shifts = sorted(each.address for each in library.symbols if each.name == "shift")
    unset = {(x.name, x.address, x.size) for x in built.unset if x.name != "unused"}
    scale = library.address_of("scale")
    assert unset == {("shift", shifts[0] + 8, 8), ("shift", shifts[1], 12), ("scale", scale, 8)}


IN_CPP = {
    "geo/f.cpp": f"""
        namespace geo {{
        double one();
        namespace {{
        float f(float a) {{ return a; }}
        void f({FOUR}, double &km, float by = 2) {{ km = by * one() * ({WEIGHED}); }}
        }} }}""",
    "geo/one.cpp": "namespace geo { double one() { return 1; } }",
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_an_overload_in_a_nameless_namespace(use_compilers_for, system):
    save(IN_CPP)
    built = use_compilers_for(system)("geo/f.cpp:geo::f")
    assert str(built.interface) == f"void geo::f({FOUR}, double &km, float by)"
    assert built.interface.symbol == "_ZN3geo12_GLOBAL__N_11fEddddRdf"
    assert (built.interface.parameters[-1].default, built.additions) == ("2", ("one.cpp",))


@pytest.mark.skipif(this_system().processor != "x86-64", reason="it runs code for x86-64")
def test_what_was_built_for_macos_gives_its_answer(use_compilers_for):
    """Code that calls no library runs on Linux too, since both pass arguments alike."""
    save(IN_C)
    built = use_compilers_for("macOS x86-64")("geo/f.c:f")
    places = {(each.name, each.size): each.address for each in built.unset}
    sections = read_binary(built.libraries.routine).sections
    zeros = min(each.addresses.start for each in sections if each.contents == "unset")
    image = built.libraries.routine.read_bytes()[:zeros]
    memory = mmap.mmap(-1, 2**20, prot=mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC)
    memory.write(image)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    f = ctypes.CFUNCTYPE(*[ctypes.c_double] * 5)(start + built.libraries.address)
    assert f(*PAIR) == SUM
    ctypes.c_double.from_address(start + places["shift", 8]).value = 0.5
    ctypes.c_double.from_address(start + places["scale", 8]).value = 2
    assert f(*PAIR) == 3 * SUM + 0.5


def test_fortran_for_windows(use_compilers_for):
    source = f"""
        module geo
          private
        contains
          real(8) function f(a, b, c, d, unit)
            real(8), value :: a
            character(*) unit
            real(8), save :: total
            common /map/ n, scale
            total = total + 1
            f = scale * ({WEIGHED}) + total
          end function
        end module"""
    save({"f.f90": source + "\n" + fixed_form("CALL ABSENT", "END")})
    built = use_compilers_for("Windows x86-64")("f.f90:f")
    assert str(built.interface) == (
        "real(8) function geo::f(real(8) value a, real(4) b, real(4) c, real(4) d, character unit)"
    )
    assert built.interface.parameters[-1].c_type == "int64_t"  # the length of the string
    block = read_binary(built.libraries.routine).address_of("map_")
    assert [(x.name, x.address - block) for x in built.unset] == [("n", 0), ("scale", 4)]

    libraries = without_and_with_junk(built)[1].libraries
    (total,) = [x for x in read_binary(libraries.routine).symbols if x.name.startswith("total")]
    assert [address for address, _ in libraries.cleared] == [total.address]


def test_a_dll_needs_debug_information_of_its_own(use_compilers_for):
    save({"f.c": f"double r; float f({FOUR}) {{ return r * a; }}"})
    build_routine = use_compilers_for("Windows x86-64")
    make_library("f.c", compiler=os.environ["CC"], name="bare.dll")
    with pytest.raises(EpirefError, match="no debug information"):
        build_routine("bare.dll:f")
    make_library("f.c", "-g", compiler=os.environ["CC"], name="f.dll")
    built = build_routine("f.dll:f")
    assert str(built.interface) == f"float f({FOUR})"
    assert "the variable r" in [each.owner for each in built.unset]


@pytest.mark.parametrize("system", SYSTEMS[1:])
def test_a_missing_callee_is_named(use_compilers_for, system):
    save({"geo/f.c": IN_C["geo/f.c"]})
    with pytest.raises(EpirefError, match="needs one, which is not in its folder"):
        use_compilers_for(system)("geo/f.c:f")


def test_the_words_of_each_linker_for_a_missing_symbol():
    apple = """Undefined symbols for architecture arm64:
      "geo::one()", referenced from:
          geo::f(double) in 0.o
      "___geo_MOD_arc", referenced from:
          _f_ in 0.o
      _one_, referenced from:
    ld: symbol(s) not found for architecture arm64"""
    assert undefined_symbols(apple, MACOS) == ["geo::one()", "__geo_MOD_arc", "one_"]
    gnu = "ld: 0.o:f.f:(.text$f_+0x21): undefined reference to `__geo_MOD_arc'"
    assert undefined_symbols(gnu, WINDOWS) == undefined_symbols(gnu, LINUX) == ["__geo_MOD_arc"]


def test_a_compiler_for_another_system_or_processor_is_refused(use_compilers_for, run):
    save(IN_C)
    use_compilers_for("macOS x86-64")
    words = "compiled f.c for macOS, and this is Linux"
    assert run("audit", "geo/f.c:f").refused(words, "FC, CC or CXX", "--command")
    Path("build").mkdir()
    with pytest.raises(EpirefError, match="for x86-64, and this Python is for arm64"):
        build(
            "geo/f.c", "f", Calling(), Path("build").absolute(), replace(MACOS, processor="arm64")
        )


def test_a_library_of_macos_is_refused_there_too(use_compilers_for):
    save(IN_C)
    build_routine = use_compilers_for("macOS arm64")
    shutil.copy(build_routine("geo/f.c:f").libraries.routine, "geo.dylib")
    with pytest.raises(EpirefError, match="out of libraries; name its source file"):
        build_routine("geo.dylib:f")
