"""Reading the signatures in a source or a shared library, if this Python could call them."""

import re
from pathlib import Path

from epiref.compiled import debug_info, source_text
from epiref.compiled.formats import read_binary
from epiref.compiled.formats.binary import Binary
from epiref.compiled.interface import USE_A_DRIVER, Interface
from epiref.compiled.objects import Dialect, Objects
from epiref.compiled.systems import SYSTEM_NAMES, System
from epiref.errors import EpirefError


def in_source(source: Path, objects: Objects, wanted: str = "") -> list[Interface]:
    """Compile a source, and read every routine in its object file. `wanted` names one of them."""
    objects.compile(source)
    compiled = objects.compiled[source]
    binary = read_binary(objects.folder / compiled.output, f"what was compiled from {source.name}")
    version = compiled.compiler.version
    if mismatch := _mismatch(binary, objects.system):
        raise EpirefError(
            f"{version} compiled {source.name} {mismatch}. Name another compiler in FC, CC or "
            f"CXX, or {USE_A_DRIVER}"
        )
    if not binary.dwarf and any(each.contents == "code" for each in binary.symbols):
        raise EpirefError(
            f"{version} wrote no DWARF debug information to read the signatures of {source.name} "
            f"from. Name GCC in FC, CC or CXX, or {USE_A_DRIVER}"
        )

    routines = debug_info.read_routines(binary)
    language = compiled.dialect.language
    is_absent = not any(each.is_called(wanted) for each in routines)
    if is_absent and compiled.is_optimised and not compiled.compiler.keeps_static_routines:
        _refuse_if_private(source, wanted, version)
    if language == "Fortran":
        defined = source_text.definitions(source)
        return [source_text.add_fortran_details(each, defined) for each in routines]
    is_c_header = language == "C" and source.suffix == ".h"
    if is_c_header and is_absent and re.search(r"(?m)^\s*inline\b", source_text.read(source)):
        # C makes no code for a function that is `inline` and not static, but C++ does.
        objects.compile_as(source, Dialect("C++"))
        return in_source(source, objects, wanted)
    return routines


def _refuse_if_private(source: Path, wanted: str, version: str) -> None:
    """Refuse a routine that is in the source, and that the optimiser has left out."""
    name = wanted.rpartition("::")[2].lower()
    if any(x.name.lower() == name and not x.is_global for x in source_text.definitions(source)):
        raise EpirefError(
            f"{version} makes no separate code for {wanted} when it optimises, since it is static "
            "or private. Make it public, leave out -O, or name a recent GCC in FC, CC or CXX"
        )


def in_library(library: Path, name: str, system: System) -> list[Interface]:
    """Read every routine in a library of the user's, whose `name` is as the user typed it."""
    binary = read_binary(library, name)
    if mismatch := _mismatch(binary, system):
        raise EpirefError(
            f"cannot read the signatures in {name}: it was built {mismatch}; name its source "
            f"file, or {USE_A_DRIVER}"
        )
    if binary.format == "Mach-O":  # its object files may have changed since it was linked
        raise EpirefError(
            f"cannot read the signatures in {name}, since macOS keeps debug information out of "
            f"libraries; name its source file, or {USE_A_DRIVER}"
        )
    routines = debug_info.read_routines(binary)
    public = {each.name for each in binary.symbols if each.is_global}
    if not any(x.parameters for x in routines if x.symbol in public):  # -g1 records only names
        raise EpirefError(
            f"{name} has no debug information to read the signature from; build it with -g, or "
            "name its source file"
        )
    return routines


def _mismatch(binary: Binary, system: System) -> str:
    """Say why a system could not load some code, after the word "built"; "" if it could."""
    if binary.format != system.format:
        return f"for {SYSTEM_NAMES[binary.format]}, and this is {SYSTEM_NAMES[system.format]}"
    if system.processor and binary.processor != system.processor:
        return f"for {binary.processor}, and this Python is for {system.processor}"
    return ""
