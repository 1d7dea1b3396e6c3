"""Building `FILE:ROUTINE` into loadable libraries. No build is cached, so none is stale."""

import os
import re
import shlex
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from epiref.compiled import debug_info, source_text, sources
from epiref.compiled.compilers import (
    Language,
    ToolFailed,
    is_shared_library,
    language_of,
    run_tool,
)
from epiref.compiled.debug_info import Variable
from epiref.compiled.interface import Interface, choose_routine
from epiref.compiled.loop import Libraries, loop_source
from epiref.compiled.nearby import Nearby, several_candidates, shown
from epiref.compiled.objects import Compiled, Dialect, Objects
from epiref.errors import EpirefError
from epiref.plugins.signature import Calling

# Second names for the routine and for that of --setup, either of which may be static or private.
_ALIASES = ("epiref_routine", "epiref_setup")
_UNDEFINED_SYMBOL = re.compile(r"undefined (?:reference to [`']|symbol: )([^'\n]+)")
_RUNTIMES: dict[Language, str] = {"Fortran": "-lgfortran", "C++": "-lstdc++"}


@dataclass(frozen=True)
class Build:
    """A routine that is ready to load, with what was learnt while building it."""

    interface: Interface
    libraries: Libraries
    unset: tuple[Variable, ...]  # global variables that may have no initial value
    files: tuple[Path, ...]  # the routine's own, those of --link, and those that were found
    # The rest is for a routine that was built from source, and not for a library of the user's.
    compiled_with: str | None = None  # the compiler and its flags
    additions: tuple[str, ...] = ()  # the files and flags that the user did not give, in words
    cut_line: str | None = None  # the first line that was too long for fixed-form Fortran
    compiled: tuple[Compiled, ...] = ()
    link_commands: tuple[tuple[str, ...], ...] = ()  # all that was run after compiling


def routines_in(file: str, calling: Calling, folder: Path) -> list[Interface]:
    """List the routines of a source or a shared library that could be called with a pair.

    Their callees need not exist. Of `calling`, only `link` and `build_flags` are read, and
    nothing is written outside `folder`.
    """
    builder = _Builder(file, calling, folder)
    routines = [each for each in builder.read_routines(builder.target) if not each.refusal]
    if language_of(builder.target) in ("C", "C++"):  # leave out the functions of its headers
        own = {each.name for each in source_text.definitions(builder.target)}
        routines = [each for each in routines if each.name.rpartition("::")[2] in own]
    return routines


def build(file: str, name: str, calling: Calling, folder: Path) -> Build:
    """Build the routine `name` of a source file or a shared library, writing only in `folder`."""
    builder = _Builder(file, calling, folder)
    interface = choose_routine(builder.read_routines(builder.target, name), file, name)
    if language_of(builder.target):
        return builder.build_from_source(interface)
    return builder.build_around_library(interface)


class _Builder:
    """The steps of one build."""

    def __init__(self, file: str, calling: Calling, folder: Path) -> None:
        self.file, self.calling, self.folder = file, calling, folder
        self.target, *others = sources.resolve_files([file, *calling.link])
        self.nearby = Nearby(self.target)
        given = [self.target, *others] if language_of(self.target) else others
        flags = sources.parse_build_flags(calling.build_flags)
        self.objects = Objects(folder, given, flags, self.nearby)

    def read_routines(self, path: Path, wanted: str = "") -> list[Interface]:
        """Read the signature of every routine in a source or a shared library."""
        if not language_of(path):
            debug_info.require_elf(path, self.file)
            routines = debug_info.read_routines(path)
            if not any(routine.parameters for routine in routines):  # -g1 records only names
                raise EpirefError(
                    f"{self.file} has no debug information to read the signature from; build it "
                    "with -g, or name its source file"
                )
            return routines

        self.objects.compile(path)
        compiled = self.objects.compiled[path]
        self._run(self._link_command("whole.so", [compiled.output], "C"))
        routines = debug_info.read_routines(self.folder / "whole.so")
        language = compiled.dialect.language
        if language == "Fortran":
            defined = source_text.definitions(path)
            return [source_text.add_fortran_details(each, defined) for each in routines]
        is_c_header = language == "C" and path.suffix == ".h"
        is_absent = not any(each.is_called(wanted) for each in routines)
        if is_c_header and is_absent and re.search(r"(?m)^\s*inline\b", source_text.read(path)):
            # C makes no code for a function that is `inline` and not static, but C++ does.
            self.objects.compile_as(path, Dialect("C++"))
            return self.read_routines(path, wanted)
        return routines

    def build_from_source(self, interface: Interface) -> Build:
        """Build a library of the routine and all that it calls.

        Everything else in the files, such as a main program, is dropped.
        """
        objects = self.objects
        interface = self._with_default_arguments(interface, self.target)
        entries = [(self.target, interface)]
        if self.calling.setup:
            entries.append(self._find_setup())
            interface = replace(interface, setup=entries[1][1])
        aliases = _ALIASES[: len(entries)]
        exports = self.folder / "exports"
        exports.write_text(f"{{ global: {'; '.join(aliases)}; local: *; }};\n")
        link_commands = self._link_with_callees(dict(zip(aliases, entries, strict=True)), exports)

        library, compiler = self.folder / "routine.so", objects.compiled[self.target].compiler
        flags = shlex.join([*compiler.lenient_flags, *shlex.split(self.calling.build_flags)])
        return Build(
            interface=interface,
            libraries=self._libraries(interface, library, aliases, []),
            unset=tuple(debug_info.unset_variables(library)),
            files=tuple(objects.files),
            compiled_with=f"{compiler.version}, with {flags or 'its default flags'}",
            additions=self._describe_additions(),
            cut_line=objects.first_cut_line(),
            compiled=tuple(objects.compiled.values()),
            link_commands=tuple(map(tuple, link_commands)),
        )

    def build_around_library(self, interface: Interface) -> Build:
        """Build the loop for a user's own library, and a library of the files of --link."""
        symbols = [interface.symbol]
        if name := self.calling.setup:
            routines = self.read_routines(self.target)
            setup = choose_routine(routines, self.file, name, takes_a_pair=False)
            interface = replace(interface, setup=setup)
            symbols.append(setup.symbol)
        dependencies = list(filter(is_shared_library, self.objects.given))
        if inputs := [x for x in self.objects.linker_inputs() if Path(x) not in dependencies]:
            whole = ["-Wl,--whole-archive", *inputs, "-Wl,--no-whole-archive"]
            self._run(self._link_with_runtimes(whole))
            dependencies.append(self.folder / "routine.so")
        return Build(
            interface=interface,
            libraries=self._libraries(interface, self.target, symbols, dependencies),
            unset=tuple(debug_info.unset_variables(self.target)),
            files=(self.target, *self.objects.files),
            additions=self._describe_additions(),
            cut_line=self.objects.first_cut_line(),
        )

    def _with_default_arguments(self, interface: Interface, source: Path) -> Interface:
        if interface.language != "C++" or len(interface.parameters) in (0, 4):
            return interface
        compiler = self.objects.compiler("C++")
        flags = [*self.objects.flags, *compiler.include_flags(self.objects.include_folders)]
        command = [*compiler.command, *flags, "-E", "-x", "c++", str(source)]
        text = run_tool(command, self.folder, f"compile {source.name}")
        return source_text.add_default_arguments(interface, text)

    def _find_setup(self) -> tuple[Path, Interface]:
        """Find the routine of --setup: in the files so far, or else in one that is nearby."""
        name = self.calling.setup
        plain = name.rpartition("::")[2].lower()

        def defines(path: Path) -> bool:
            defined = source_text.definitions(path)
            return any(each.kind == "routine" and each.name.lower() == plain for each in defined)

        found = [path for path in self.objects.files if language_of(path) and defines(path)]
        found = found[:1] or self.nearby.sources_with(plain, defines)
        if len(found) > 1:
            raise several_candidates(name, found, f"--link {shown(found[0])}")
        source = found[0] if found else self.target
        routines = self.read_routines(source, name)
        setup = choose_routine(routines, shown(source), name, takes_a_pair=False)
        return source, self._with_default_arguments(setup, source)

    def _link_with_callees(
        self, entries: dict[str, tuple[Path, Interface]], exports: Path
    ) -> list[list[str]]:
        """Link the routines under their aliases, adding the file of each callee that is missing.

        Return the commands that made the library from the object files.
        """
        objects, allows_repeats = self.objects, False
        flags = f"-Wl,--gc-sections,--version-script={exports.name},--no-undefined"
        while True:
            inputs = objects.linker_inputs()
            objects.read_long_lines_alike()
            commands = []
            for alias, (source, routine) in entries.items():
                output = objects.compiled[source].output
                place = debug_info.locate_symbol(self.folder / output, routine.symbol) or ("", 0)
                symbol = f"--add-symbol={alias}={place[0]}:{place[1]},global,function"
                commands.append(["objcopy", f"--strip-symbol={alias}", symbol, output])
            commands.append([*self._link_with_runtimes(inputs), flags])
            try:
                for command in commands:
                    self._run(command)
                return commands
            except ToolFailed as failure:
                missing = list(dict.fromkeys(_UNDEFINED_SYMBOL.findall(failure.output)))
                if missing:
                    self._add_callees(missing, entries[_ALIASES[0]][1].name)
                elif "multiple definition" in failure.output and not allows_repeats:
                    # Old C defines a variable in a header, and so in each file that includes it.
                    allows_repeats = True
                    for source in [x for x in objects.compiled if language_of(x) == "C"]:
                        objects.add_flag(source, "-fcommon")
                else:
                    raise

    def _add_callees(self, missing: list[str], routine: str) -> None:
        """Add a file that alone defines one of the missing symbols, or say why none will do."""
        doubt = None
        for symbol in missing:
            found = [x for x in self.nearby.symbol_sources(symbol) if x not in self.objects.files]
            if len(found) > 1:
                found = [path for path in found if self._may_define(path, symbol)]
            if len(found) == 1:
                return self.objects.compile(found[0])
            if found and not doubt:
                doubt = several_candidates(_as_written(symbol), found, f"--link {shown(found[0])}")
        raise doubt or lacks(f"{self.file}:{routine}", missing, self.nearby.extent)

    def _may_define(self, source: Path, symbol: str) -> bool:
        """Say whether a source defines a symbol once it is compiled, or cannot be compiled."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        trial = Objects(folder, [source, *self.objects.files], self.objects.flags, self.nearby)
        try:
            trial.compile(source)
        except EpirefError:
            return True
        defined = debug_info.global_symbols(folder / trial.compiled[source].output)
        if not re.search(r"\(|::", symbol):
            return symbol in defined
        # C++ writes geo::arc(double) as _ZN3geo3arcEd.
        mangled = "".join(f"{len(part)}{part}" for part in symbol.partition("(")[0].split("::"))
        return any(mangled in each for each in defined)

    def _describe_additions(self) -> tuple[str, ...]:
        """Put into words each file and flag that was added. Paths start at the routine's folder."""
        objects, start = self.objects, self.target.parent
        words = [os.path.relpath(path, start) for path in objects.added]
        words += [f"-I{os.path.relpath(path, start)}" for path in objects.include_folders]
        for source, compiled in objects.compiled.items():
            language, flags = compiled.dialect
            if language != language_of(source):
                flags = ("-x c++", *flags)
            if flags:
                words.append(f"{' '.join(flags)} for {source.name}")
        return tuple(words)

    def _libraries(
        self, interface: Interface, library: Path, symbols: Sequence[str], dependencies: list[Path]
    ) -> Libraries:
        """Build the loop for a routine, and that for its setup, whose symbol is the second."""
        source = self.folder / f"loop{len(symbols)}.c"
        source.write_text(loop_source(interface))
        loop = source.with_suffix(".so")
        self._run([*self._link_command(loop.name, [source.name], "C"), "-fPIC", "-O1"])
        setup = None
        if interface.setup:
            setup = self._libraries(interface.setup, library, symbols[1:], dependencies)
        _, address = debug_info.locate_symbol(library, symbols[0]) or ("", 0)
        return Libraries(
            self.folder, tuple(dependencies), library, symbols[0], address, loop, setup
        )

    def _link_with_runtimes(self, inputs: Sequence[str]) -> list[str]:
        """The command to link, by the Fortran or C++ compiler if a file needs its runtime."""
        objects = self.objects
        used = {each.dialect.language for each in objects.compiled.values()}
        languages = [language for language in _RUNTIMES if language in used]
        folders = [str(path.parent) for path in objects.files if is_shared_library(path)]
        folders += [flag[2:] for flag in objects.flags if flag.startswith("-L/")]
        return [
            *self._link_command("routine.so", inputs, languages[0] if languages else "C"),
            *(f"-Wl,-rpath,{folder}" for folder in folders),
            *objects.flags,
            *(_RUNTIMES[language] for language in languages[1:]),
            "-lm",
        ]

    def _link_command(self, output: str, inputs: Sequence[str], language: Language) -> list[str]:
        return [*self.objects.compiler(language).command, "-shared", "-o", output, *inputs]

    def _run(self, command: list[str]) -> None:
        run_tool(command, self.folder, "link the routine")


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
