"""Finding the user's compiler for a source file, and running it."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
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
_ENVIRONMENT_VARIABLES: dict[Language, str] = {"Fortran": "FC", "C": "CC", "C++": "CXX"}
_USUAL_PROGRAMS: dict[Language, tuple[str, ...]] = {
    "Fortran": ("gfortran", "f95"),
    "C": ("cc", "gcc", "clang"),
    "C++": ("c++", "g++", "clang++"),
}
_PACKAGES: dict[Language, str] = {"Fortran": "gfortran", "C": "gcc", "C++": "g++"}
_LINES_SHOWN = 4


def language_of(path: Path) -> Language | None:
    """The language that a file's suffix stands for, or None if it is not a source file."""
    if path.suffix == ".C":
        return "C++"
    for language, suffixes in _SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return language
    return None


def is_header(path: Path) -> bool:
    return path.suffix.lower().startswith(".h")


def is_shared_library(path: Path) -> bool:
    return bool(re.search(r"\.(so(\.\d+)*|dylib|dll)$", path.name))


class ToolFailed(EpirefError):
    """A compiler or a linker refused its input."""

    def __init__(self, action: str, output: str, advice: str = "") -> None:
        lines = [line for line in output.splitlines() if line.strip()]
        # Warnings are left out, since they would hide the first error.
        lines = [line for line in lines if "Warning: " not in line] or lines
        shown = "\n".join([*lines[:_LINES_SHOWN], advice]).rstrip()
        shown = shown.replace(f"{Path.cwd()}{os.sep}", "")
        super().__init__(f"cannot {action} (--build-flags can add flags):\n{shown}")
        self.output = output


def run_tool(command: list[str], folder: Path, action: str) -> str:
    """Run a compiler or a linker in `folder`, so that it writes nowhere else. Return its output.

    `action` completes the message "cannot ..." if the tool fails.
    """
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise EpirefError(f"cannot {action}: {command[0]}: {error.strerror}") from None
    if done.returncode:
        raise ToolFailed(
            action, done.stdout or f"{command[0]} exited with status {done.returncode}"
        )
    return done.stdout


@dataclass(frozen=True)
class Compiler:
    language: Language
    command: tuple[str, ...]
    version: str  # the first line of its `--version`

    @classmethod
    def find(cls, language: Language, folder: Path) -> "Compiler":
        """Find the compiler that FC, CC or CXX names, or else a usual one on the PATH."""
        variable, package = _ENVIRONMENT_VARIABLES[language], _PACKAGES[language]
        named = shlex.split(os.environ.get(variable, ""))
        candidates = [named] if named else [[name] for name in _USUAL_PROGRAMS[language]]
        for program, *flags in candidates:
            if found := shutil.which(program):
                command = [os.path.abspath(found), *flags]
                version = run_tool([*command, "--version"], folder, f"run {program}")
                return cls(language, tuple(command), version.strip().partition("\n")[0])
        why = f"{variable} names {named[0]}, which is no program" if named else "none was found"
        raise EpirefError(
            f"this needs a {language} compiler, and {why}. Install {package}, as with "
            f"`apt install {package}` or `conda install -c conda-forge compilers`, or name yours "
            f"in the environment variable {variable}"
        )

    @property
    def lenient_flags(self) -> list[str]:
        """Flags that let old code compile, and change no arithmetic."""
        return ["-std=legacy", "-fdollar-ok"] if "GNU Fortran" in self.version else []

    @property
    def old_style_flags(self) -> tuple[str, ...]:
        """Flags for C or C++ that a new compiler refuses, such as C from before prototypes."""
        standard = "-std=gnu17" if self.language == "C" else "-std=gnu++14"
        if "clang" not in self.version:
            return standard, "-fpermissive"
        errors = ("implicit-function-declaration", "implicit-int", "int-conversion")
        return standard, *(f"-Wno-error={error}" for error in errors)

    @property
    def junk_flags(self) -> list[str]:
        """Flags that start each local variable at a wild value. GCC's C needs version 12."""
        if self.language == "Fortran":
            return ["-finit-real=inf", "-finit-integer=-777", "-finit-logical=true"]
        return ["-ftrivial-auto-var-init=pattern"]

    def include_flags(self, folders: Sequence[Path]) -> list[str]:
        """Flags to search folders for includes. In C they come last, to hide no system header."""
        flag = "-I" if self.language == "Fortran" else "-idirafter"
        return [f"{flag}{folder}" for folder in folders]

    def required_flags(self, source: Path) -> list[str]:
        """Flags that keep every routine with its debug information, in a section of its own.

        The linker can then drop the routines that are not needed.
        """
        flags = ["-g", "-fPIC", "-fno-lto", "-ffunction-sections", "-fdata-sections"]
        flags.append("-fno-zero-initialized-in-bss")  # to tell a variable set to 0 from one not set
        gnu = ["-fkeep-static-functions", "-fno-diagnostics-show-caret"]
        if "clang" in self.version:
            flags += ["-w", "-femit-all-decls", "-fno-caret-diagnostics"]
        elif self.language == "Fortran":
            flags += [*gnu, "-Wline-truncation"]
        else:
            flags += [*gnu, "-w", "-fkeep-inline-functions"]
        if source.suffix.lower() == ".f77":
            flags += ["-x", "f77"]
        if is_header(source):  # otherwise a precompiled header is made
            flags += ["-x", self.language.lower()]
        return flags
