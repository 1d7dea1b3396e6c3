"""Compiling sources, with the includes, modules and flags that they turn out to need.

Each file is first compiled just as it was given. Something is added only after that has failed.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from epiref.compiled import assembly, source_text
from epiref.compiled.compilers import Compiler, Language, ToolFailed, language_of, run_tool
from epiref.compiled.interface import USE_A_DRIVER
from epiref.compiled.nearby import Nearby
from epiref.compiled.systems import System
from epiref.errors import EpirefError

LONG_LINES = "-ffixed-line-length-none"
# The flags that may let a Fortran file compile, each after a sign in the file that it may help.
_FORTRAN_REMEDIES = {
    r"^.{73}|^\s*include|\t.{66}": LONG_LINES,
    r"^.{133}": "-ffree-line-length-none",
    r"^#": "-cpp",
    r"^d\s": "-fd-lines-as-comments",
}
_MISSING_MODULE = re.compile(r"open module file '(\w+)\.mod'")
_MISSING_INCLUDE = re.compile(
    r"open included file '(.+?)'|rror: (\S+): No such file or directory|'(.+?)' file not found"
)
_MISSING_CPP_HEADER = re.compile(r"rror: \w+: No such file")  # such as <cmath>
_TRUNCATED_LINE = re.compile(r"^(.+?):(\d+):\d+: Warning: Line truncated", re.MULTILINE)


class Dialect(NamedTuple):
    """A way to read a source file: its language, and any flags that are added for it alone."""

    language: Language
    flags: tuple[str, ...] = ()


class Compiled(NamedTuple):
    """A source that has been compiled to assembly language, and from that to an object file."""

    output: str  # the name of its object file, in the build's folder
    dialect: Dialect
    compiler: Compiler
    arguments: tuple[str, ...]  # of the compiler, without those that say what to write
    flags: tuple[str, ...]  # the user's, some of which may be for the assembler
    warnings: str
    aliases: Mapping[str, str]  # second names for some of its routines, each with the first

    @property
    def is_optimised(self) -> bool:
        words = (*self.compiler.command, *self.arguments)
        return any(word.startswith("-O") and word != "-O0" for word in words)

    def assemble(self, folder: Path) -> None:
        assembly.assemble(folder / self.output, self.compiler, self.flags, self.aliases)


class Objects:
    """The object files of one build, which are written in its folder and nowhere else."""

    def __init__(
        self, folder: Path, given: Sequence[Path], flags: list[str], nearby: Nearby, system: System
    ) -> None:
        self.folder, self.flags, self.nearby, self.system = folder, flags, nearby, system
        self.given, self.added = list(given), list[Path]()  # by the user, and by the search
        self.include_folders: list[Path] = []
        self.compiled: dict[Path, Compiled] = {}  # each module comes before the files that use it
        self.compiler = cache(partial(Compiler.find, folder=folder, system=system))
        self._started: set[Path] = set()

    @property
    def files(self) -> list[Path]:
        return [*self.given, *self.added]

    def linker_inputs(self) -> list[str]:
        """Compile every source, and list the object files with the libraries that were given."""
        for path in self.files:
            self.compile(path)
        return [
            self.compiled[path].output if path in self.compiled else str(path)
            for path in self.files
        ]

    def compile(self, source: Path) -> None:
        """Compile a source once, in the first dialect that the compiler accepts.

        A source that the user did not give is counted as added. A library is left as it is.
        """
        if source in self._started or not language_of(source):
            return
        self._started.add(source)
        if source not in self.files:
            self.added.append(source)
        failures = []
        for dialect in self._dialects(source):
            try:
                return self.compile_as(source, dialect)
            except ToolFailed as failure:
                failures.append(failure)
        if source.suffix == ".h" and _MISSING_CPP_HEADER.search(failures[0].output):
            raise failures[-1]  # the file is C++, so its errors as C say nothing
        raise min(failures, key=lambda failure: failure.output.count("rror"))

    def _dialects(self, source: Path) -> Iterator[Dialect]:
        """Yield the ways to read a source, the plainest first."""
        language = language_of(source)
        assert language
        yield Dialect(language)
        if language == "Fortran":
            text = source_text.read(source).lower()
            flags = [flag for x, flag in _FORTRAN_REMEDIES.items() if re.search(f"(?m){x}", text)]
            for count in range(1, len(flags) + 1):
                yield from (Dialect(language, some) for some in combinations(flags, count))
            return
        yield Dialect(language, self.compiler(language).old_style_flags)
        if source.suffix.lower() == ".h":
            yield Dialect("C++")

    def compile_as(self, source: Path, dialect: Dialect) -> None:
        """Compile a source in one dialect, supplying each module and include that it lacks."""
        compiler = self.compiler(dialect.language)
        output = f"{self.files.index(source)}.o"
        while True:
            self._compile_modules_for(source)
            arguments = (
                *compiler.lenient_flags,
                *dialect.flags,
                *self.flags,
                *compiler.include_flags(self.include_folders),
                *compiler.required_flags(source),
                str(source),
            )
            command = [*compiler.command, *arguments, *assembly.flags_to_write(output)]
            action = f"compile {source.name}"
            try:
                warnings = run_tool(command, self.folder, action)
                break
            except ToolFailed as failure:
                if self._supply_what_is_missing(failure.output):
                    continue
                raise self._explained(failure, action, compiler) from None
        flags = tuple(self.flags)
        compiled = Compiled(output, dialect, compiler, arguments, flags, warnings, {})
        compiled.assemble(self.folder)
        self.compiled[source] = compiled

    def add_alias(self, source: Path, alias: str, symbol: str) -> None:
        """Give a routine of a compiled source a second name, which the linker can see."""
        compiled = self.compiled[source]
        if alias not in compiled.aliases:
            self.compiled[source] = compiled._replace(aliases={**compiled.aliases, alias: symbol})
            self.compiled[source].assemble(self.folder)

    def _compile_modules_for(self, source: Path) -> None:
        """Compile the given modules that a source uses, and any of which it would find a .mod file.

        The compiler would take the constants in such a file, however old it is.
        """
        folders = [source.parent, *self.include_folders]
        for module in source_text.modules_used(source):
            provider = self._own_source_of(module)
            if not provider and any((folder / f"{module}.mod").exists() for folder in folders):
                provider = self.nearby.module_source(module)
                if not provider:
                    raise EpirefError(
                        f"{source.name} uses the module {module}, and {module}.mod may be stale; "
                        "give the module's source with --link"
                    )
            if provider:
                self.compile(provider)

    def _own_source_of(self, module: str) -> Path | None:
        """Find a module among the files that are already part of the build."""
        return next((x for x in self.files if module in source_text.modules_defined(x)), None)

    def _supply_what_is_missing(self, output: str) -> bool:
        """Find the module or include that the compiler asks for. Say whether anything is new."""
        if module := _MISSING_MODULE.search(output):
            source = self._own_source_of(module[1]) or self.nearby.module_source(module[1])
            if source and source not in self._started:
                self.compile(source)
                return True
        elif include := _MISSING_INCLUDE.search(output):
            folder = self.nearby.include_folder("".join(include.groups("")))
            if folder and folder not in self.include_folders:
                self.include_folders.append(folder)
                return True
        return False

    def _explained(self, failure: ToolFailed, action: str, compiler: Compiler) -> ToolFailed:
        """Add to a failure where a missing module or include was looked for."""
        advice = ""
        if _MISSING_MODULE.search(failure.output):
            advice = f"That module is not in {self.nearby.extent}; give its source with --link."
        elif _MISSING_INCLUDE.search(failure.output):
            advice = f"That file is not in {self.nearby.extent}; give --build-flags -IFOLDER."
        elif compiler.language == "Fortran" and not compiler.is_gfortran:
            advice = f"epiref's flags are for gfortran. Name that in FC, or {USE_A_DRIVER}."
        return ToolFailed(action, failure.output, advice)

    def add_flag(self, source: Path, flag: str) -> None:
        """Compile a source again, with one more flag."""
        language, flags = self.compiled[source].dialect
        self.compile_as(source, Dialect(language, (*flags, flag)))

    def read_long_lines_alike(self) -> None:
        """Read long lines in every file that allows it, if one file compiles in no other way.

        The owner's own build must then have that flag.
        """
        if not any(LONG_LINES in each.dialect.flags for each in self.compiled.values()):
            return
        for source, each in list(self.compiled.items()):
            if _TRUNCATED_LINE.search(each.warnings) and self._accepts_long_lines(each):
                self.add_flag(source, LONG_LINES)

    def first_cut_line(self) -> str | None:
        """Name the first line that lost more than a sequence number at column 72."""
        for source, each in self.compiled.items():
            cuts = [(file, int(number)) for file, number in _TRUNCATED_LINE.findall(each.warnings)]
            folders = [source.parent, *self.include_folders]
            texts = {file: _lines_of(file, folders) for file in dict(cuts)}
            code = [
                (file, number)
                for file, number in cuts
                if not source_text.is_sequence_number(texts[file].get(number, "")[72:])
            ]
            if cuts and not code and self._accepts_long_lines(each):
                code = cuts  # the digits may be the end of a number
            if code:
                return f"line {code[0][1]} of {Path(code[0][0]).name}"
        return None

    def _accepts_long_lines(self, compiled: Compiled) -> bool:
        """Say whether a file also compiles when what is past column 72 is read as code."""
        command = [*compiled.compiler.command, *compiled.arguments, LONG_LINES, "-fsyntax-only"]
        try:
            run_tool(command, self.folder, "compile")
        except ToolFailed:
            return False
        return True


def _lines_of(file: str, folders: Sequence[Path]) -> dict[int, str]:
    """Read a file that the compiler names, by line number. An include may be in any folder."""
    for folder in folders:
        with suppress(OSError):
            return dict(enumerate(source_text.read(folder / file).split("\n"), 1))
    return {}
