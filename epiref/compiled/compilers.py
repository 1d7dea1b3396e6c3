"""Finding the user's compiler for a source file, and running it."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

from epiref.compiled.systems import System
from epiref.errors import EpirefError
from epiref.processes.command_lines import split_words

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
_OWN_DLLS = ("libgcc_s_seh-1.dll", "libunwind.dll")  # of MinGW-w64 with GCC, and with clang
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
    return bool(re.search(r"\.(so(\.\d+)*|dylib|dll|DLL)$", path.name))


class ToolFailed(EpirefError):
    """A compiler or a linker refused its input."""

    def __init__(self, action: str, output: str, advice: str = "") -> None:
        lines = [line for line in output.splitlines() if line.strip()]
        # Warnings are left out, since they would hide the first error.
        lines = [line for line in lines if "warning: " not in line.lower()] or lines
        shown = "\n".join([*lines[:_LINES_SHOWN], advice]).rstrip()
        shown = shown.replace(f"{Path.cwd()}{os.sep}", "")
        super().__init__(f"cannot {action} (--build-flags can add flags):\n{shown}")
        self.output = output


def run_tool(command: list[str], folder: Path, action: str) -> str:
    """Run a compiler or a linker in `folder`, so that it writes nowhere else. Return its output.

    `action` completes the message "cannot ..." if the tool fails.
    """
    environment = os.environ | {"LC_ALL": "C"}
    if sys.platform == "win32":  # the programs that GCC starts need the DLLs that are beside it
        environment["PATH"] = os.pathsep.join([os.path.dirname(command[0]), *os.get_exec_path()])
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise EpirefError(f"cannot {action}: {command[0]}: {error.strerror}") from None
    output = re.sub("[‘’]", "'", done.stdout)  # in case a compiler does not heed LC_ALL
    if done.returncode:
        raise ToolFailed(action, output or f"{command[0]} exited with status {done.returncode}")
    return output


@dataclass(frozen=True)
class Compiler:
    language: Language
    command: tuple[str, ...]
    version: str  # the first line of its `--version`
    system: System

    @classmethod
    def find(cls, language: Language, folder: Path, system: System) -> "Compiler":
        """Find the compiler that FC, CC or CXX names, or else a usual one on the PATH."""
        variable = _ENVIRONMENT_VARIABLES[language]
        text = os.environ.get(variable, "")
        try:
            named = [text] if shutil.which(text) else split_words(text)  # a path may have spaces
        except ValueError as error:
            raise EpirefError(f"{variable} is {text!r}: {error}") from None
        candidates = [named] if named else [[name] for name in _USUAL_PROGRAMS[language]]
        for program, *flags in candidates:
            if found := shutil.which(program):
                command = [os.path.abspath(found), *flags]
                version = run_tool([*command, "--version"], folder, f"run {program}")
                return cls(language, tuple(command), version.strip().partition("\n")[0], system)
        why = f"{variable} names {named[0]}, which is no program" if named else "none was found"
        how = system.how_to_install.format(package=_PACKAGES[language])
        raise EpirefError(
            f"this needs a {language} compiler, and {why}. Install {_PACKAGES[language]}, as with "
            f"{how}, or name yours in the environment variable {variable}"
        )

    @property
    def is_gfortran(self) -> bool:
        return "GNU Fortran" in self.version

    @property
    def is_clang(self) -> bool:
        return "clang" in self.version

    @property
    def keeps_static_routines(self) -> bool:
        """Whether it can keep them while it optimises. GCC can from version 6, and clang cannot."""
        return not (self.is_clang or re.search(r"\) [45]\.", self.version))

    @property
    def runtime(self) -> str:
        """The flag that links the library of Fortran or C++, when another compiler links."""
        if self.language == "Fortran":
            return "-lgfortran"
        return self.system.clang_runtime if self.is_clang else "-lstdc++"

    @property
    def lenient_flags(self) -> list[str]:
        """Flags that let old code compile, and change no arithmetic."""
        return ["-std=legacy", "-fdollar-ok"] if self.is_gfortran else []

    @property
    def old_style_flags(self) -> tuple[str, ...]:
        """Flags for C or C++ that a new compiler refuses, such as C from before prototypes."""
        standard = "-std=gnu17" if self.language == "C" else "-std=gnu++14"
        if not self.is_clang:
            return standard, "-fpermissive"
        errors = ("implicit-function-declaration", "implicit-int", "int-conversion")
        return standard, *(f"-Wno-error={error}" for error in errors)

    @property
    def junk_flags(self) -> list[str]:
        """Flags that start each local variable at a wild value. GCC's C needs version 12."""
        if self.language == "Fortran":
            return ["-finit-real=inf", "-finit-integer=-777", "-finit-logical=true"]
        return ["-ftrivial-auto-var-init=pattern"]

    def dll_folders(self) -> list[Path]:
        """Find the folder of the compiler's own DLLs: beside it, or else the first on the PATH.

        Python does not search the PATH for them, as a program would.
        """
        if self.system.format != "COFF":
            return []
        folders = [Path(self.command[0]).parent, *map(Path, os.get_exec_path())]
        having = (x for x in folders if any(os.path.isfile(x / name) for name in _OWN_DLLS))
        return [folder.absolute() for folder in islice(having, 1)]

    def include_flags(self, folders: Sequence[Path]) -> list[str]:
        """Flags to search folders for includes. In C they come last, to hide no system header."""
        flag = "-I" if self.language == "Fortran" else "-idirafter"
        return [f"{flag}{folder}" for folder in folders]

    def required_flags(self, source: Path) -> list[str]:
        """Flags that keep every routine with its debug information, until the linker drops it."""
        # Every compiler and linker in use knows version 4. Left alone, they choose from 2 to 5.
        flags = ["-g", "-gdwarf-4", "-gno-strict-dwarf", "-fno-lto", *self.system.compile_flags]
        if self.language != "C++":
            flags += self.system.flags_except_for_cpp
        keep_static = "-fkeep-static-functions"
        if not self.keeps_static_routines:
            keep_static = "-fno-toplevel-reorder"  # which keeps them only without optimisation
        gnu = [keep_static, "-fno-diagnostics-show-caret"]
        gnu.append("-fno-zero-initialized-in-bss")  # to tell a variable set to 0 from one not set
        if self.is_clang:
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
