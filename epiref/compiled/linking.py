"""Linking object files into a shared library, with the file of each callee that they lack."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from epiref.compiled.compilers import (
    Language,
    ToolFailed,
    is_shared_library,
    language_of,
    run_tool,
)
from epiref.compiled.formats import read_binary
from epiref.compiled.nearby import several_candidates, shown
from epiref.compiled.objects import Objects
from epiref.compiled.systems import EXPORTS, System
from epiref.errors import EpirefError

# How GNU's linker, LLVM's and Apple's name a symbol that no file defines, or that two do.
_UNDEFINED_SYMBOL = re.compile(
    r"undefined reference to [`'](.+)'|undefined symbol: (.+)|^ +\"?(.+?)\"?, referenced from:",
    re.MULTILINE,
)
_REPEATED_SYMBOL = re.compile("multiple definition|duplicate symbol")
_WITH_RUNTIMES: tuple[Language, ...] = ("Fortran", "C++")


def link_reached_code(
    objects: Objects, entries: Mapping[str, tuple[Path, str]], library: Path, target: str
) -> list[str]:
    """Link some routines and all that they call, and return the command that did so.

    `entries` maps each name that the library is to export to a routine's source and symbol.
    `target` is the routine's name in an error.
    """
    system, allows_repeats = objects.system, False
    lines = "".join(map(system.export_line.format, entries))
    (objects.folder / EXPORTS).write_text(system.exports.format(lines), encoding="ascii")
    while True:
        inputs = objects.linker_inputs()
        objects.read_long_lines_alike()
        for alias, (source, symbol) in entries.items():
            objects.add_alias(source, alias, symbol)
        command = [*_link_command(objects, inputs, library), *system.link_flags]
        try:
            run_tool(command, objects.folder, "link the routine")
            return command
        except ToolFailed as failure:
            if missing := undefined_symbols(failure.output, system):
                _add_callee(objects, missing, target)
            elif _REPEATED_SYMBOL.search(failure.output) and not allows_repeats:
                # Old C defines a variable in a header, and so in each file that includes it.
                allows_repeats = True
                for source in [x for x in objects.compiled if language_of(x) == "C"]:
                    objects.add_flag(source, "-fcommon")
            else:
                raise


def link_whole(objects: Objects, inputs: Sequence[str], library: Path) -> None:
    """Link all that is in some files, for a library of the user's to call."""
    whole = ["-Wl,--whole-archive", *inputs, "-Wl,--no-whole-archive"]
    run_tool(_link_command(objects, whole, library), objects.folder, "link the routine")


def library_folders(objects: Objects) -> list[Path]:
    """List the folders of the libraries that the user gave, as files or with -L."""
    folders = [path.parent for path in objects.files if is_shared_library(path)]
    named = [flag[2:] for flag in objects.flags if flag.startswith("-L")]
    return [*folders, *(Path(name) for name in named if os.path.isabs(name))]


def _link_command(objects: Objects, inputs: Sequence[str], library: Path) -> list[str]:
    """The command to link, by the Fortran or C++ compiler if a file needs its runtime."""
    used = {each.dialect.language for each in objects.compiled.values()}
    languages = [language for language in _WITH_RUNTIMES if language in used] or ["C"]
    linker, *others = map(objects.compiler, languages)
    search_flag = objects.system.search_flag
    return [
        *(*linker.command, "-shared", "-o", library.name, *inputs),
        *(search_flag.format(folder) for folder in library_folders(objects) if search_flag),
        *objects.flags,
        *(compiler.runtime for compiler in others),
        "-lm",
    ]


def undefined_symbols(output: str, system: System) -> list[str]:
    """List the symbols that a linker says no file defines, as C or C++ would name them."""
    names = ("".join(groups) for groups in _UNDEFINED_SYMBOL.findall(output))
    return list(dict.fromkeys(name.removeprefix(system.symbol_prefix) for name in names))


def _add_callee(objects: Objects, missing: list[str], target: str) -> None:
    """Add a file that alone defines one of the missing symbols, or say why none will do."""
    doubt = None
    for symbol in missing:
        found = [x for x in objects.nearby.symbol_sources(symbol) if x not in objects.files]
        if len(found) > 1:
            found = [path for path in found if _may_define(objects, path, symbol)]
        if len(found) == 1:
            return objects.compile(found[0])
        if found and not doubt:
            doubt = several_candidates(_as_written(symbol), found, f"--link {shown(found[0])}")
    raise doubt or lacks(target, missing, objects.nearby.extent)


def _may_define(objects: Objects, source: Path, symbol: str) -> bool:
    """Say whether a source defines a symbol once it is compiled, or cannot be compiled."""
    folder = Path(tempfile.mkdtemp(dir=objects.folder))
    trial = Objects(folder, [source, *objects.files], objects.flags, objects.nearby, objects.system)
    try:
        trial.compile(source)
    except EpirefError:
        return True
    symbols = read_binary(folder / trial.compiled[source].output).symbols
    defined = {each.name for each in symbols if each.is_global}
    if not re.search(r"\(|::", symbol):
        return symbol in defined
    # C++ writes geo::arc(double) as _ZN3geo3arcEd.
    mangled = "".join(f"{len(part)}{part}" for part in symbol.partition("(")[0].split("::"))
    return any(mangled in each for each in defined)


def _as_written(symbol: str) -> str:
    """Undo gfortran's names: geo::arc is __geo_MOD_arc, and the external routine arc is arc_."""
    return re.sub(r"^__(\w+)_MOD_", r"\1::", symbol).removesuffix("_")


def lacks(target: str, symbols: Sequence[str], searched: str = "the files given") -> EpirefError:
    """Make the error for a routine that needs symbols which were not found."""
    verb, pronoun = ("is", "it") if len(symbols) == 1 else ("are", "them")
    return EpirefError(
        f"{target} needs {', '.join(map(_as_written, symbols[:8]))}, which {verb} not in "
        f"{searched}; give the source or the library that has {pronoun} with --link FILE"
    )
