"""Building `FILE:ROUTINE` into loadable libraries. No build is cached, so none is stale."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from epiref.compiled import debug_info, linking, signatures, source_text, sources
from epiref.compiled.compilers import (
    Compiler,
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
from epiref.compiled.objects import Compiled, Objects
from epiref.compiled.systems import System, this_system
from epiref.errors import EpirefError
from epiref.plugins.signature import Calling
from epiref.processes.command_lines import join_words, split_words

# Second names for the routine and for that of --setup, either of which may be static or private.
_ROUTINE, _SETUP = "epiref_routine", "epiref_setup"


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
        if language_of(path):
            return signatures.in_source(path, self.objects, wanted)
        return signatures.in_library(path, self.file, self.system)

    def build_from_source(self, interface: Interface) -> Build:
        """Build a library of the routine and all that it calls.

        Everything else in the files, such as a main program, is dropped.
        """
        objects = self.objects
        interface = self._with_default_arguments(interface, self.target)
        entries = {_ROUTINE: (self.target, interface.symbol)}
        if self.calling.setup:
            source, setup = self._find_setup()
            entries[_SETUP] = source, setup.symbol
            interface = replace(interface, setup=setup)
        target = f"{self.file}:{interface.name}"
        link_command = linking.link_reached_code(objects, entries, self.library, target)

        linked, compiler = read_binary(self.library), objects.compiled[self.target].compiler
        if not linked.dwarf:
            raise EpirefError(
                f"the linker dropped the debug information of {self.file}, so a variable that "
                f"nothing sets would go unseen. Give no flag that strips it, or {USE_A_DRIVER}"
            )
        flags = join_words([*compiler.lenient_flags, *split_words(self.calling.build_flags)])
        return Build(
            interface=interface,
            libraries=self._libraries(interface, self.library, linked, list(entries), []),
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
            linking.link_whole(self.objects, inputs, self.library)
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
            search_folders=(*linking.library_folders(self.objects), *compiler.dll_folders()),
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
        action = f"build the C that calls {interface}"
        if compiled := self.objects.compiled.get(self.target):
            with suppress(ToolFailed):
                run_tool([*compiled.compiler.command, *arguments], self.folder, action)
                return loop, compiled.compiler
        compiler = self.objects.compiler("C")
        try:
            run_tool([*compiler.command, *arguments], self.folder, action)
        except ToolFailed as failure:  # Apple's clang has no quadruple precision, for one
            advice = f"Name GCC in CC, or {USE_A_DRIVER}."
            raise ToolFailed(action, failure.output, advice) from None
        return loop, compiler
