"""From `FILE:ROUTINE` to libraries that can be loaded. Nothing is cached, so nothing is stale."""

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
from epiref.compiled.interface import Interface, choose
from epiref.compiled.loop import Libraries, loop_source
from epiref.errors import EpirefError

_ENTRY = "epiref_routine"  # a second name for the routine, which may be static or private
_UNDEFINED = re.compile(r"undefined (?:reference to [`']|symbol: )([^'\n]+)")
_CUT_LINE = re.compile(r"([^/\n]+):(\d+):\d+: Warning: Line truncated")
_RUNTIMES: dict[Language, str] = {"Fortran": "-lgfortran", "C++": "-lstdc++"}


@dataclass(frozen=True)
class Build:
    interface: Interface
    libraries: Libraries
    unset: tuple[Variable, ...]
    compiled_with: str | None  # the compiler and its flags; None for a library of the user's
    cut_line: str | None  # the first that is longer than fixed form allows


def build(file: str, name: str, link: Sequence[str], flags: str, folder: Path) -> Build:
    """Everything is written to the folder."""
    target, *others = sources.existing([file, *link])
    builder = _Builder(folder, sources.user_flags(flags))
    if language := language_of(target):
        library, interface = builder.routine_from_source(file, name, target, others)
        compiler = builder.compiler(language)
        words = [*compiler.lenient_flags, *shlex.split(flags)]
        compiled_with = f"{compiler.version}, with {shlex.join(words) or 'its default flags'}"
        needed, symbol = [], _ENTRY
    else:
        library, interface = target, _routine_in_library(file, name, target)
        needed, symbol, compiled_with = builder.as_libraries(others), interface.symbol, None
    place = debug_info.place_of(library, symbol)
    libraries = Libraries(
        folder=folder,
        needed=tuple(needed),
        routine=library,
        symbol=symbol,
        address=place[1] if place else 0,
        loop=builder.loop(interface),
    )
    cut = _CUT_LINE.search(builder.warnings)
    return Build(
        interface=interface,
        libraries=libraries,
        unset=tuple(debug_info.unset_variables(library)),
        compiled_with=compiled_with,
        cut_line=f"line {cut[2]} of {cut[1]}" if cut else None,
    )


def _routine_in_library(file: str, name: str, library: Path) -> Interface:
    debug_info.require_elf(library, file)
    routines = debug_info.routines(library)
    if any(each.parameters for each in routines):  # -g1 gives names alone
        return choose(routines, file, name)
    raise EpirefError(
        f"{file} has no debug information to read the signature from; build it with -g, or name "
        "its source file"
    )


class _Builder:
    """The steps of one build, in its folder."""

    def __init__(self, folder: Path, flags: list[str]) -> None:
        self.folder, self.flags = folder, flags
        self.compiler = cache(partial(Compiler.find, folder=folder))
        self.warnings = ""

    def routine_from_source(
        self, file: str, name: str, source: Path, others: list[Path]
    ) -> tuple[Path, Interface]:
        """A library of the routine and all that it reaches. The rest, such as main, is dropped."""
        own, *rest = self._objects([source, *others])
        whole = self._link("whole.so", [own], "C", [])
        interface = choose(debug_info.routines(whole), file, name)
        if interface.language == "C++" and len(interface.parameters) > 4:
            command = [*self.compiler("C++").words, *self.flags, "-E", "-x", "c++", str(source)]
            text = run_tool(command, self.folder, f"compile {file}")
            interface = sources.with_defaults(interface, text)
        section, offset = debug_info.place_of(own, interface.symbol) or ("", 0)
        alias = f"--add-symbol={_ENTRY}={section}:{offset},global,function"
        run_tool(["objcopy", alias, str(own)], self.folder, f"prepare {file}")

        (self.folder / "exports").write_text(f"{{ global: {_ENTRY}; local: *; }};\n")
        flags = ["-Wl,--gc-sections,--version-script=exports,--no-undefined"]
        try:
            return self._link_with_runtimes([own, *rest], [source, *others], flags), interface
        except ToolFailed as error:
            raise _missing_callees(f"{file}:{name}", error.output) or error from None

    def as_libraries(self, files: list[Path]) -> list[Path]:
        """What --link names, for loading before a library of the user's."""
        shared = [path for path in files if is_shared_library(path)]
        if rest := [path for path in files if path not in shared]:
            whole: list[Path | str] = [
                "-Wl,--whole-archive",
                *self._objects(rest),
                "-Wl,--no-whole-archive",
            ]
            shared.append(self._link_with_runtimes(whole, rest, []))
        return shared

    def loop(self, interface: Interface) -> Path:
        source = self.folder / "loop.c"
        source.write_text(loop_source(interface))
        return self._link("loop.so", [source], "C", ["-fPIC", "-O1"])

    def _objects(self, files: list[Path]) -> list[Path]:
        """For each source its object file, and any other file as it is."""
        made = {}
        for number, source in enumerate(sources.in_build_order(files)):
            if language := language_of(source):
                made[source] = self.folder / f"{number}.o"
                self._compile(self.compiler(language), source, made[source])
        return [made.get(path, path) for path in files]

    def _compile(self, compiler: Compiler, source: Path, output: Path) -> None:
        flags = [*compiler.lenient_flags, *self.flags, *compiler.own_flags(source)]
        command = [*compiler.words, *flags, "-c", str(source), "-o", str(output)]
        try:
            self.warnings += run_tool(command, self.folder, f"compile {source.name}")
        except ToolFailed:  # again, so that warnings do not crowd out the first error
            run_tool([*command, "-w"], self.folder, f"compile {source.name}")
            raise
        debug_info.require_elf(output, source.name)
        # Several of the files may have a main program.
        run_tool(["objcopy", "--localize-symbol=main", str(output)], self.folder, "run objcopy")

    def _link_with_runtimes(
        self, inputs: Sequence[Path | str], files: list[Path], flags: list[str]
    ) -> Path:
        """The compiler of Fortran or of C++ knows where its own runtime is."""
        languages = [each for each in _RUNTIMES if each in map(language_of, files)]
        folders = [f"-Wl,-rpath,{path.parent}" for path in files if is_shared_library(path)]
        folders += [f"-Wl,-rpath,{flag[2:]}" for flag in self.flags if flag.startswith("-L/")]
        runtimes = [_RUNTIMES[each] for each in languages[1:]]
        flags = [*flags, *folders, *self.flags, *runtimes, "-lm"]
        return self._link("routine.so", inputs, languages[0] if languages else "C", flags)

    def _link(
        self, name: str, inputs: Sequence[Path | str], language: Language, flags: list[str]
    ) -> Path:
        command = [*self.compiler(language).words, "-shared", *map(str, inputs), *flags, "-o", name]
        run_tool(command, self.folder, "link the routine")
        return self.folder / name


def _missing_callees(target: str, output: str) -> EpirefError | None:
    if symbols := dict.fromkeys(_UNDEFINED.findall(output)):
        return lacks(target, list(symbols))
    return None


def lacks(target: str, symbols: Sequence[str]) -> EpirefError:
    """The refusal of a routine that reaches something which was not given."""
    names = [re.sub(r"^__(\w+)_MOD_|_$", lambda m: f"{m[1]}::" if m[1] else "", x) for x in symbols]
    those = "it" if len(names) == 1 else "them"
    return EpirefError(
        f"{target} needs {', '.join(names[:8])}, which the files given lack; give the source or "
        f"the library that has {those} with --link FILE"
    )
