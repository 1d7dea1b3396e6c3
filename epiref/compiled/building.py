"""Building `FILE:ROUTINE` into loadable libraries. No build is cached, so none is stale."""

import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from epiref.compiled import debug_info, source_text, sources
from epiref.compiled.compilers import (
    Compiler,
    Language,
    ToolFailed,
    is_shared_library,
    language_of,
    run_tool,
)
from epiref.compiled.debug_info import Variable
from epiref.compiled.formats import read_binary
from epiref.compiled.formats.binary import Binary
from epiref.compiled.interface import USE_A_DRIVER, Interface, choose_routine
from epiref.compiled.loop import Libraries, loop_source
from epiref.compiled.nearby import Nearby, relative, several_candidates, shown
from epiref.compiled.objects import Compiled, Dialect, Objects
from epiref.compiled.systems import EXPORTS, SYSTEM_NAMES, System, this_system
from epiref.errors import EpirefError
from epiref.plugins.signature import Calling
from epiref.processes.command_lines import join_words, split_words

# Second names for the routine and for that of --setup, either of which may be static or private.
_ALIASES = ("epiref_routine", "epiref_setup")
# How GNU's linker, LLVM's and Apple's name a symbol that no file defines, or that two do.
_UNDEFINED_SYMBOL = re.compile(
    r"undefined reference to [`'](.+)'|undefined symbol: (.+)|^ +\"?(.+?)\"?, referenced from:",
    re.MULTILINE,
)
_REPEATED_SYMBOL = re.compile("multiple definition|duplicate symbol")
_WITH_RUNTIMES: tuple[Language, ...] = ("Fortran", "C++")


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
    link_command: tuple[str, ...] = ()


def routines_in(file: str, calling: Calling, folder: Path) -> list[Interface]:
    """List the routines of a source or a shared library that could be called with a pair.

    Their callees need not exist. Of `calling`, only `link` and `build_flags` are read, and
    nothing is written outside `folder`.
    """
    builder = _Builder(file, calling, folder, this_system())
    routines = [each for each in builder.read_routines(builder.target) if not each.refusal]
    if language_of(builder.target) in ("C", "C++"):  # leave out the functions of its headers
        own = {each.name for each in source_text.definitions(builder.target)}
        routines = [each for each in routines if each.name.rpartition("::")[2] in own]
    return routines


def build(
    file: str, name: str, calling: Calling, folder: Path, system: System | None = None
) -> Build:
    """Build the routine `name` of a source file or a shared library, writing only in `folder`.

    The build is for this system, unless FC, CC and CXX name compilers for another `system`.
    """
    builder = _Builder(file, calling, folder, system or this_system())
    interface = choose_routine(builder.read_routines(builder.target, name), file, name)
    if language_of(builder.target):
        return builder.build_from_source(interface)
    return builder.build_around_library(interface)


class _Builder:
    """The steps of one build."""

    def __init__(self, file: str, calling: Calling, folder: Path, system: System) -> None:
        self.file, self.calling, self.folder, self.system = file, calling, folder, system
        self.library = folder / f"routine{system.library_suffix}"  # which is to be built
        self.target, *others = sources.resolve_files([file, *calling.link])
        self.nearby = Nearby(self.target)
        given = [self.target, *others] if language_of(self.target) else others
        flags = sources.parse_build_flags(calling.build_flags)
        self.objects = Objects(folder, given, flags, self.nearby, system)

    def read_routines(self, path: Path, wanted: str = "") -> list[Interface]:
        """Read the signature of every routine in a source or a shared library."""
        if not language_of(path):
            return self._read_routines_of_library()

        self.objects.compile(path)
        compiled = self.objects.compiled[path]
        binary = read_binary(self.folder / compiled.output, f"what was compiled from {path.name}")
        version = compiled.compiler.version
        if mismatch := self._mismatch(binary):
            raise EpirefError(
                f"{version} compiled {path.name} {mismatch}. Name another compiler in FC, CC or "
                f"CXX, or {USE_A_DRIVER}"
            )
        if not binary.dwarf and any(each.contents == "code" for each in binary.symbols):
            raise EpirefError(
                f"{version} wrote no DWARF debug information to read the signatures of {path.name} "
                f"from. Name GCC in FC, CC or CXX, or {USE_A_DRIVER}"
            )
        routines = debug_info.read_routines(binary)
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

    def _read_routines_of_library(self) -> list[Interface]:
        binary = read_binary(self.target, self.file)
        if mismatch := self._mismatch(binary):
            raise EpirefError(
                f"cannot read the signatures in {self.file}: it was built {mismatch}; name its "
                f"source file, or {USE_A_DRIVER}"
            )
        if binary.format == "Mach-O":  # its object files may have changed since it was linked
            raise EpirefError(
                f"cannot read the signatures in {self.file}, since macOS keeps debug information "
                f"out of libraries; name its source file, or {USE_A_DRIVER}"
            )
        routines = debug_info.read_routines(binary)
        public = {each.name for each in binary.symbols if each.is_global}
        if not any(x.parameters for x in routines if x.symbol in public):  # -g1 records only names
            raise EpirefError(
                f"{self.file} has no debug information to read the signature from; build it "
                "with -g, or name its source file"
            )
        return routines

    def _mismatch(self, binary: Binary) -> str:
        """Say why this Python could not load some code, after the word "built"; "" if it could."""
        system = self.system
        if binary.format != system.format:
            return f"for {SYSTEM_NAMES[binary.format]}, and this is {SYSTEM_NAMES[system.format]}"
        if system.processor and binary.processor != system.processor:
            return f"for {binary.processor}, and this Python is for {system.processor}"
        return ""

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
        lines = "".join(map(self.system.export_line.format, aliases))
        (self.folder / EXPORTS).write_text(self.system.exports.format(lines), encoding="ascii")
        link_command = self._link_with_callees(dict(zip(aliases, entries, strict=True)))

        linked, compiler = read_binary(self.library), objects.compiled[self.target].compiler
        if not linked.dwarf:
            raise EpirefError(
                f"the linker dropped the debug information of {self.file}, so a variable that "
                f"nothing sets would go unseen. Give no flag that strips it, or {USE_A_DRIVER}"
            )
        flags = join_words([*compiler.lenient_flags, *split_words(self.calling.build_flags)])
        return Build(
            interface=interface,
            libraries=self._libraries(interface, self.library, linked, aliases, []),
            unset=tuple(debug_info.unset_variables(linked)),
            files=tuple(objects.files),
            compiled_with=f"{compiler.version}, with {flags or 'its default flags'}",
            additions=self._describe_additions(),
            cut_line=objects.first_cut_line(),
            compiled=tuple(objects.compiled.values()),
            link_command=tuple(link_command),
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
            dependencies.append(self.library)
        linked = read_binary(self.target, self.file)
        return Build(
            interface=interface,
            libraries=self._libraries(interface, self.target, linked, symbols, dependencies),
            unset=tuple(debug_info.unset_variables(linked)),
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

    def _link_with_callees(self, entries: dict[str, tuple[Path, Interface]]) -> list[str]:
        """Link the routines under their aliases, adding the file of each callee that is missing.

        Return the command that made the library from the object files.
        """
        objects, allows_repeats = self.objects, False
        while True:
            inputs = objects.linker_inputs()
            objects.read_long_lines_alike()
            for alias, (source, routine) in entries.items():
                objects.add_alias(source, alias, routine.symbol)
            command = [*self._link_with_runtimes(inputs), *self.system.link_flags]
            try:
                self._run(command)
                return command
            except ToolFailed as failure:
                missing = undefined_symbols(failure.output, self.system)
                if missing:
                    self._add_callees(missing, entries[_ALIASES[0]][1].name)
                elif _REPEATED_SYMBOL.search(failure.output) and not allows_repeats:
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
        files = [source, *self.objects.files]
        trial = Objects(folder, files, self.objects.flags, self.nearby, self.system)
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

    def _describe_additions(self) -> tuple[str, ...]:
        """Put into words each file and flag that was added. Paths start at the routine's folder."""
        objects, start = self.objects, self.target.parent
        words = [relative(path, start) for path in objects.added]
        words += [f"-I{relative(path, start)}" for path in objects.include_folders]
        for source, compiled in objects.compiled.items():
            language, flags = compiled.dialect
            if language != language_of(source):
                flags = ("-x c++", *flags)
            if flags:
                words.append(f"{' '.join(flags)} for {source.name}")
        return tuple(words)

    def _libraries(
        self,
        interface: Interface,
        library: Path,
        linked: Binary,
        symbols: Sequence[str],
        dependencies: list[Path],
    ) -> Libraries:
        """Build the loop for a routine, and that for its setup, whose symbol is the second."""
        setup = None
        if interface.setup:
            setup = self._libraries(interface.setup, library, linked, symbols[1:], dependencies)
        address = linked.address_of(symbols[0])
        if address is None:
            raise EpirefError(f"the linker left {interface.name} out; {USE_A_DRIVER}")
        loop, compiler = self._build_loop(interface, f"loop{len(symbols)}")
        return Libraries(
            folder=self.folder,
            search_folders=(*self._library_folders(), *compiler.dll_folders()),
            dependencies=tuple(dependencies),
            routine=library,
            symbol=symbols[0],
            address=address,
            loop=loop,
            setup=setup,
        )

    def _build_loop(self, interface: Interface, name: str) -> tuple[Path, Compiler]:
        """Build a loop with the routine's own compiler, so that they pass each type alike.

        gfortran compiles C too, except for conda's on macOS. The C compiler is used then.
        """
        source, loop = f"{name}.c", self.folder / f"{name}{self.system.library_suffix}"
        (self.folder / source).write_text(loop_source(interface), encoding="ascii")
        arguments = ["-shared", "-O1", *self.system.compile_flags, "-x", "c", source]
        arguments += ["-o", loop.name]
        if compiled := self.objects.compiled.get(self.target):
            with suppress(ToolFailed):
                self._run([*compiled.compiler.command, *arguments])
                return loop, compiled.compiler
        compiler = self.objects.compiler("C")
        try:
            self._run([*compiler.command, *arguments])
        except ToolFailed as failure:  # Apple's clang has no quadruple precision, for one
            advice = f"Name GCC in CC, or {USE_A_DRIVER}."
            raise ToolFailed(
                f"build the C that calls {interface}", failure.output, advice
            ) from None
        return loop, compiler

    def _library_folders(self) -> list[Path]:
        """List the folders of the libraries that the user gave, as files or with -L."""
        folders = [path.parent for path in self.objects.files if is_shared_library(path)]
        named = [flag[2:] for flag in self.objects.flags if flag.startswith("-L")]
        return [*folders, *(Path(name) for name in named if os.path.isabs(name))]

    def _link_with_runtimes(self, inputs: Sequence[str]) -> list[str]:
        """The command to link, by the Fortran or C++ compiler if a file needs its runtime."""
        objects, search_flag = self.objects, self.system.search_flag
        used = {each.dialect.language for each in objects.compiled.values()}
        languages = [language for language in _WITH_RUNTIMES if language in used] or ["C"]
        linker, *others = map(objects.compiler, languages)
        return [
            *(*linker.command, "-shared", "-o", self.library.name, *inputs),
            *(search_flag.format(folder) for folder in self._library_folders() if search_flag),
            *objects.flags,
            *(compiler.runtime for compiler in others),
            "-lm",
        ]

    def _run(self, command: list[str]) -> None:
        run_tool(command, self.folder, "link the routine")


def undefined_symbols(output: str, system: System) -> list[str]:
    """List the symbols that a linker says no file defines, as C or C++ would name them."""
    names = ("".join(groups) for groups in _UNDEFINED_SYMBOL.findall(output))
    return list(dict.fromkeys(name.removeprefix(system.symbol_prefix) for name in names))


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
