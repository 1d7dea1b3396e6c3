"""The source files and the compiler flags of a build, as the user gave them."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from epiref.compiled.compilers import is_shared_library, language_of
from epiref.compiled.interface import Interface
from epiref.errors import EpirefError

_FOLDER_FLAGS = ("-I", "-L", "-isystem", "-iquote")
_MODULE_STATEMENT = re.compile(r"^\s*module\s+(\w+)\s*(?:!.*)?$", re.IGNORECASE | re.MULTILINE)
_USE_STATEMENT = re.compile(r"^\s*use\b[\s:]*(\w+)", re.IGNORECASE | re.MULTILINE)


def resolve_files(names: Sequence[str]) -> list[Path]:
    """Check that each file exists and can be built, and return absolute paths without repeats."""
    for name in names:
        path = Path(name)
        if not path.is_file():
            raise EpirefError(f"there is no file {name}")
        if not (language_of(path) or is_shared_library(path) or path.suffix in (".o", ".a")):
            raise EpirefError(f"--link {name}: it is no source file, object file or library")
    return list(dict.fromkeys(Path(os.path.abspath(name)) for name in names))


def parse_build_flags(text: str) -> list[str]:
    """Split --build-flags, and make each path absolute, as the compiler runs in another folder."""
    try:
        command = shlex.split(text)
    except ValueError as error:
        raise EpirefError(f"--build-flags {text!r}: {error}") from None
    return [_make_path_absolute(*pair) for pair in zip(["", *command], command, strict=False)]


def _make_path_absolute(previous: str, word: str) -> str:
    """Make any path in one word of the flags absolute. `previous` is the word before it."""
    for flag in _FOLDER_FLAGS:
        if word.startswith(flag) and word != flag:
            return flag + os.path.abspath(word.removeprefix(flag))
    is_path = previous in _FOLDER_FLAGS or (os.path.isfile(word) and previous != "-x")
    return os.path.abspath(word) if is_path else word


def add_default_arguments(interface: Interface, preprocessed: str) -> Interface:
    """Read C++ default arguments from the preprocessed source, as debug information lacks them."""
    parameters = list(interface.parameters)
    name = re.escape(interface.name.rpartition("::")[2])
    # An argument list may hold one level of brackets, and commas inside those do not split it.
    for argument_list in re.findall(rf"\b{name}\s*\(((?:[^(){{}};]|\([^()]*\))*)\)", preprocessed):
        declarations = re.split(r",(?![^()]*\))", argument_list)
        if len(declarations) != len(parameters):
            continue
        for index, declaration in enumerate(declarations):
            default = declaration.partition("=")[2].strip()
            # A pointer that defaults to null is an optional result, so its default is not used.
            if default and parameters[index].elements == 1:
                parameters[index] = replace(parameters[index], default=default)
    return replace(interface, parameters=tuple(parameters))


def sort_by_module_use(files: Sequence[Path]) -> list[Path]:
    """Sort files so that each comes after the files whose Fortran modules it uses."""
    fortran = {
        path: path.read_text(errors="replace").lower()
        for path in files
        if language_of(path) == "Fortran"
    }
    defined_in = {
        module: path for path, text in fortran.items() for module in _MODULE_STATEMENT.findall(text)
    }
    prerequisites: dict[Path, list[Path]] = {path: [] for path in files}
    for path, text in fortran.items():
        for module in _USE_STATEMENT.findall(text):
            if module in defined_in:
                if defined_in[module] != path:
                    prerequisites[path].append(defined_in[module])
            elif path.with_name(f"{module}.mod").exists():
                # The compiler would take the constants in that file, however old it is.
                raise EpirefError(
                    f"{path.name} uses the module {module}, and {module}.mod may be stale; give "
                    "the module's source with --link"
                )
    try:
        return list(TopologicalSorter(prerequisites).static_order())
    except CycleError:
        return list(files)  # the compiler will report the cycle
