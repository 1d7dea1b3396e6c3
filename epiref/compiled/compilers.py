"""The user's own compilers: which one takes a file, and running it."""

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from epiref.errors import EpirefError

Language: TypeAlias = Literal["Fortran", "C", "C++"]

_SUFFIXES: dict[Language, tuple[str, ...]] = {
    "Fortran": (".f", ".for", ".ftn", ".fpp", ".f77", ".f90", ".f95", ".f03", ".f08"),
    "C": (".c", ".h"),
    "C++": (".cpp", ".cc", ".cxx", ".c++", ".hpp", ".hh", ".hxx"),
}
_VARIABLES: dict[Language, str] = {"Fortran": "FC", "C": "CC", "C++": "CXX"}
_USUAL: dict[Language, tuple[str, ...]] = {
    "Fortran": ("gfortran", "f95"),
    "C": ("cc", "gcc", "clang"),
    "C++": ("c++", "g++", "clang++"),
}
_PACKAGES: dict[Language, str] = {"Fortran": "gfortran", "C": "gcc", "C++": "g++"}
_LINES_SHOWN = 4


def language_of(path: Path) -> Language | None:
    if path.suffix == ".C":
        return "C++"
    return next((name for name, known in _SUFFIXES.items() if path.suffix.lower() in known), None)


def is_shared_library(path: Path) -> bool:
    return bool(re.search(r"\.(so(\.\d+)*|dylib|dll)$", path.name))


class ToolFailed(EpirefError):
    """A compiler or a linker refused its input."""

    def __init__(self, what: str, output: str) -> None:
        lines = [line for line in output.splitlines() if line.strip()][:_LINES_SHOWN]
        shown = "\n".join(lines).replace(f"{Path.cwd()}{os.sep}", "")
        super().__init__(f"cannot {what} (--build-flags can add flags):\n{shown}")
        self.output = output


def run_tool(words: list[str], folder: Path, what: str) -> str:
    """What a tool prints. It runs in our own folder, so that it writes nowhere else."""
    try:
        done = subprocess.run(
            words,
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise EpirefError(f"cannot {what}: {words[0]}: {error.strerror}") from None
    if done.returncode:
        raise ToolFailed(what, done.stdout or f"{words[0]} exited with status {done.returncode}")
    return done.stdout


@dataclass(frozen=True)
class Compiler:
    language: Language
    words: tuple[str, ...]
    version: str  # the first line of its `--version`

    @classmethod
    def find(cls, language: Language, folder: Path) -> "Compiler":
        """The one that FC, CC or CXX names, or else a usual one on the path."""
        variable, package = _VARIABLES[language], _PACKAGES[language]
        named = shlex.split(os.environ.get(variable, ""))
        for program, *flags in [named] if named else [[name] for name in _USUAL[language]]:
            if found := shutil.which(program):
                words = [os.path.abspath(found), *flags]
                version = run_tool([*words, "--version"], folder, f"run {program}")
                return cls(language, tuple(words), version.strip().partition("\n")[0])
        lack = f"{variable} names {named[0]}, which is no program" if named else "none was found"
        raise EpirefError(
            f"this needs a {language} compiler, and {lack}. Install {package}, as with "
            f"`apt install {package}` or `conda install -c conda-forge compilers`, or name yours "
            f"in the environment variable {variable}"
        )

    @property
    def lenient_flags(self) -> list[str]:
        """They let old code through, and change no arithmetic."""
        return ["-std=legacy", "-fdollar-ok"] if "GNU Fortran" in self.version else []

    def own_flags(self, source: Path) -> list[str]:
        """Those that keep every routine, each in a section that the linker can drop."""
        flags = ["-g", "-fPIC", "-fno-lto", "-ffunction-sections", "-fdata-sections"]
        flags.append("-fno-zero-initialized-in-bss")  # tells a variable set to 0 from one not set
        gnu = ["-fkeep-static-functions", "-fno-diagnostics-show-caret"]
        if "clang" in self.version:
            flags += ["-w", "-femit-all-decls", "-fno-caret-diagnostics"]
        elif self.language == "Fortran":
            flags += [*gnu, "-Wline-truncation"]
        else:
            flags += [*gnu, "-w", "-fkeep-inline-functions"]
        if source.suffix.lower() == ".f77":
            flags += ["-x", "f77"]
        if source.suffix.lower().startswith(".h"):  # or it would make a precompiled header
            flags += ["-x", self.language.lower()]
        return flags
