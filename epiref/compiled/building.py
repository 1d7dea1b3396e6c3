"""Building `FILE:ROUTINE` into loadable libraries. No build is cached, so none is stale."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from epiref.compiled import debug_info, sources
from epiref.compiled.compilers import (
    Compiler,
    Language,
    ToolFailed,
    is_shared_library,
    language_of,
    run_tool,
)
from epiref.compiled.debug_info import Variable
from epiref.compiled.interface import Interface, choose_routine
from epiref.compiled.loop import Libraries, loop_source
from epiref.errors import EpirefError

_ROUTINE_ALIAS = "epiref_routine"  # a second name for the routine, which may be static or private
_UNDEFINED_SYMBOL = re.compile(r"undefined (?:reference to [`']|symbol: )([^'\n]+)")
_TRUNCATED_LINE = re.compile(r"([^/\n]+):(\d+):\d+: Warning: Line truncated")
_RUNTIMES: dict[Language, str] = {"Fortran": "-lgfortran", "C++": "-lstdc++"}


@dataclass(frozen=True)
class Build:
    """A routine that is ready to load, with what was learnt while building it."""

    interface: Interface
    libraries: Libraries
    unset: tuple[Variable, ...]  # global variables that may have no initial value
    compiled_with: str | None  # the compiler and its flags; None for a library of the user's
    cut_line: str | None  # where the first line is that is too long for fixed-form Fortran


def build(file: str, name: str, link: Sequence[str], flags: str, folder: Path) -> Build:
    """Build the routine `name` of a source file or a shared library, writing only in `folder`.

    `link` and `flags` are the values of --link and --build-flags.
    """
    target, *others = sources.resolve_files([file, *link])
    builder = _Builder(folder, sources.parse_build_flags(flags))
    if language := language_of(target):
        library, interface = builder.build_from_source(file, name, target, others)
        compiler = builder.compiler(language)
        all_flags = shlex.join([*compiler.lenient_flags, *shlex.split(flags)])
        compiled_with = f"{compiler.version}, with {all_flags or 'its default flags'}"
        dependencies, symbol = [], _ROUTINE_ALIAS
    else:
        debug_info.require_elf(target, file)
        routines = debug_info.read_routines(target)
        if not any(routine.parameters for routine in routines):  # -g1 records only their names
            raise EpirefError(
                f"{file} has no debug information to read the signature from; build it with -g, "
                "or name its source file"
            )
        library, interface = target, choose_routine(routines, file, name)
        dependencies, symbol = builder.build_dependencies(others), interface.symbol
        compiled_with = None

    _, address = debug_info.locate_symbol(library, symbol) or ("", 0)
    libraries = Libraries(
        folder=folder,
        dependencies=tuple(dependencies),
        routine=library,
        symbol=symbol,
        address=address,
        loop=builder.build_loop(interface),
    )
    truncated = _TRUNCATED_LINE.search(builder.warnings)
    return Build(
        interface=interface,
        libraries=libraries,
        unset=tuple(debug_info.unset_variables(library)),
        compiled_with=compiled_with,
        cut_line=f"line {truncated[2]} of {truncated[1]}" if truncated else None,
    )


class _Builder:
    """The compilers, flags and folder of one build, and the warnings printed so far."""

    def __init__(self, folder: Path, flags: list[str]) -> None:
        self.folder, self.flags = folder, flags
        self.compiler = cache(partial(Compiler.find, folder=folder))
        self.warnings = ""

    def build_from_source(
        self, file: str, name: str, source: Path, others: list[Path]
    ) -> tuple[Path, Interface]:
        """Build a library of the routine and all that it calls, and read its signature.

        Everything else in the files, such as a main program, is dropped.
        """
        own_object, *other_files = self._compile_sources([source, *others])
        whole = self._link("whole.so", [own_object], "C", [])
        interface = choose_routine(debug_info.read_routines(whole), file, name)
        if interface.language == "C++" and len(interface.parameters) > 4:
            command = [*self.compiler("C++").command, *self.flags, "-E", "-x", "c++", str(source)]
            text = run_tool(command, self.folder, f"compile {file}")
            interface = sources.add_default_arguments(interface, text)
        section, offset = debug_info.locate_symbol(own_object, interface.symbol) or ("", 0)
        alias = f"--add-symbol={_ROUTINE_ALIAS}={section}:{offset},global,function"
        run_tool(["objcopy", alias, str(own_object)], self.folder, f"prepare {file}")

        (self.folder / "exports").write_text(f"{{ global: {_ROUTINE_ALIAS}; local: *; }};\n")
        flags = ["-Wl,--gc-sections,--version-script=exports,--no-undefined"]
        try:
            return self._link_with_runtimes(
                [own_object, *other_files], [source, *others], flags
            ), interface
        except ToolFailed as error:
            if missing := list(dict.fromkeys(_UNDEFINED_SYMBOL.findall(error.output))):
                raise lacks(f"{file}:{name}", missing) from None
            raise

    def build_dependencies(self, files: list[Path]) -> list[Path]:
        """Turn the files of --link into shared libraries, to load before a user's own library."""
        libraries = [path for path in files if is_shared_library(path)]
        if other_files := [path for path in files if path not in libraries]:
            inputs: list[Path | str] = [
                "-Wl,--whole-archive",
                *self._compile_sources(other_files),
                "-Wl,--no-whole-archive",
            ]
            libraries.append(self._link_with_runtimes(inputs, other_files, []))
        return libraries

    def build_loop(self, interface: Interface) -> Path:
        source = self.folder / "loop.c"
        source.write_text(loop_source(interface))
        return self._link("loop.so", [source], "C", ["-fPIC", "-O1"])

    def _compile_sources(self, files: list[Path]) -> list[Path]:
        """Return the files, with each source replaced by the object file compiled from it."""
        objects = {}
        for number, source in enumerate(sources.sort_by_module_use(files)):
            if language := language_of(source):
                objects[source] = self.folder / f"{number}.o"
                self._compile(self.compiler(language), source, objects[source])
        return [objects.get(path, path) for path in files]

    def _compile(self, compiler: Compiler, source: Path, output: Path) -> None:
        flags = [*compiler.lenient_flags, *self.flags, *compiler.required_flags(source)]
        command = [*compiler.command, *flags, "-c", str(source), "-o", str(output)]
        try:
            self.warnings += run_tool(command, self.folder, f"compile {source.name}")
        except ToolFailed:  # compile again without warnings, which would hide the first error
            run_tool([*command, "-w"], self.folder, f"compile {source.name}")
            raise
        debug_info.require_elf(output, source.name)
        # Several of the files may have a main program.
        run_tool(["objcopy", "--localize-symbol=main", str(output)], self.folder, "run objcopy")

    def _link_with_runtimes(
        self, inputs: Sequence[Path | str], files: list[Path], flags: list[str]
    ) -> Path:
        """Link with the Fortran or C++ compiler if a file needs one, since it knows its runtime."""
        languages = [language for language in _RUNTIMES if language in map(language_of, files)]
        search_paths = [f"-Wl,-rpath,{path.parent}" for path in files if is_shared_library(path)]
        search_paths += [f"-Wl,-rpath,{flag[2:]}" for flag in self.flags if flag.startswith("-L/")]
        runtimes = [_RUNTIMES[language] for language in languages[1:]]
        flags = [*flags, *search_paths, *self.flags, *runtimes, "-lm"]
        return self._link("routine.so", inputs, languages[0] if languages else "C", flags)

    def _link(
        self, name: str, inputs: Sequence[Path | str], language: Language, flags: list[str]
    ) -> Path:
        command = [
            *self.compiler(language).command,
            "-shared",
            *map(str, inputs),
            *flags,
            "-o",
            name,
        ]
        run_tool(command, self.folder, "link the routine")
        return self.folder / name


def lacks(target: str, symbols: Sequence[str]) -> EpirefError:
    """Make the error for a routine that needs symbols which none of the given files defines."""
    # gfortran writes geo::arc as __geo_MOD_arc, and the external routine arc as arc_.
    names = [re.sub(r"^__(\w+)_MOD_", r"\1::", symbol).removesuffix("_") for symbol in symbols]
    pronoun = "it" if len(names) == 1 else "them"
    return EpirefError(
        f"{target} needs {', '.join(names[:8])}, which the files given lack; give the source or "
        f"the library that has {pronoun} with --link FILE"
    )
