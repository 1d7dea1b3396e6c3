"""The files and flags of a build, as the user named them."""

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

_WITH_A_FOLDER = ("-I", "-L", "-isystem", "-iquote")
_DEFINES = re.compile(r"^\s*module\s+(\w+)\s*(?:!.*)?$", re.IGNORECASE | re.MULTILINE)
_USES = re.compile(r"^\s*use\b[\s:]*(\w+)", re.IGNORECASE | re.MULTILINE)


def existing(names: Sequence[str]) -> list[Path]:
    """The files by their whole paths, each once."""
    for name in names:
        path = Path(name)
        if not path.is_file():
            raise EpirefError(f"there is no file {name}")
        if not (language_of(path) or is_shared_library(path) or path.suffix in (".o", ".a")):
            raise EpirefError(f"--link {name}: it is no source file, object file or library")
    return list(dict.fromkeys(Path(os.path.abspath(name)) for name in names))


def user_flags(text: str) -> list[str]:
    """--build-flags, with each path made whole, since the compiler runs in another folder."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise EpirefError(f"--build-flags {text!r}: {error}") from None
    return [_with_whole_path(*pair) for pair in zip(["", *words], words, strict=False)]


def _with_whole_path(previous: str, word: str) -> str:
    for flag in _WITH_A_FOLDER:
        if word.startswith(flag) and word != flag:
            return flag + os.path.abspath(word.removeprefix(flag))
    is_path = previous in _WITH_A_FOLDER or (os.path.isfile(word) and previous != "-x")
    return os.path.abspath(word) if is_path else word


def with_defaults(interface: Interface, preprocessed: str) -> Interface:
    """With C++'s default arguments, which the debug information lacks."""
    parameters, name = list(interface.parameters), re.escape(interface.name.rpartition("::")[2])
    for listed in re.findall(rf"\b{name}\s*\(((?:[^(){{}};]|\([^()]*\))*)\)", preprocessed):
        declared = re.split(r",(?![^()]*\))", listed)
        for place, each in enumerate(parameters if len(declared) == len(parameters) else ()):
            default = declared[place].partition("=")[2].strip()
            if default and each.elements == 1:  # a pointer's default is null, and it is a result
                parameters[place] = replace(each, default=default)
    return replace(interface, parameters=tuple(parameters))


def in_build_order(sources: Sequence[Path]) -> list[Path]:
    """Each file after those whose Fortran modules it uses."""
    texts = {
        path: path.read_text(errors="replace").lower() if language_of(path) == "Fortran" else ""
        for path in sources
    }
    homes = {name: path for path, text in texts.items() for name in _DEFINES.findall(text)}
    needs = {}
    for path, text in texts.items():
        used = _USES.findall(text)
        _refuse_old_modules(path, [name for name in used if name not in homes])
        needs[path] = [homes[name] for name in used if homes.get(name, path) != path]
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError:
        return list(sources)  # the compiler says what is wrong


def _refuse_old_modules(source: Path, names: Sequence[str]) -> None:
    """The compiler would take the constants in a .mod beside the source, however old it is."""
    for name in names:
        if source.with_name(f"{name}.mod").exists():
            raise EpirefError(
                f"{source.name} uses the module {name}, and {name}.mod may be stale; give the "
                "module's source with --link"
            )
