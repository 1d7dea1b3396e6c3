"""Building a routine again, so that each of its local variables starts at a wild value."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from epiref.compiled import assembly
from epiref.compiled.building import Build
from epiref.compiled.compilers import ToolFailed, run_tool
from epiref.compiled.formats import read_binary
from epiref.compiled.formats.binary import Contents, Symbol
from epiref.compiled.loop import Libraries
from epiref.compiled.systems import EXPORTS


def without_and_with_junk(build: Build) -> tuple[Build, Build] | None:
    """Make two builds that differ only in what local variables hold before they are set.

    Neither is optimised, since an optimiser may give an unset variable any value. Return None for a
    library of the user's, or if the compiler cannot do this.
    """
    if not build.compiled:
        return None
    is_optimised = any(each.is_optimised for each in build.compiled)
    try:
        plain = _rebuild(build, with_junk=False) if is_optimised else build
        junk = _rebuild(build, with_junk=True)
    except ToolFailed:
        return None
    # gfortran gives junk to variables with SAVE too, which start at zero in any real program.
    saved, filled = _variables(plain, "unset"), _variables(junk, "data")
    cleared = tuple(
        (each.address, min(each.size, saved[name].size))  # either size may include some padding
        for name, each in filled.items()
        if name in saved
    )
    return plain, replace(junk, libraries=replace(junk.libraries, cleared=cleared))


def _variables(build: Build, contents: Contents) -> dict[tuple[str, str], Symbol]:
    """Find the variables in one kind of section, by their file and name."""
    symbols = read_binary(build.libraries.routine).symbols
    return {(each.file, each.name): each for each in symbols if each.contents == contents}


def _rebuild(build: Build, *, with_junk: bool) -> Build:
    """Run a build's commands again in a new folder, without optimisation."""
    old = build.libraries
    folder = Path(tempfile.mkdtemp(dir=old.folder))
    shutil.copy(old.folder / EXPORTS, folder)
    for each in build.compiled:
        # The user's flags come later, so that one such as -finit-local-zero holds.
        junk = each.compiler.junk_flags if with_junk else []
        arguments = [*junk, *each.arguments, "-O0", *assembly.flags_to_write(each.output)]
        run_tool([*each.compiler.command, *arguments], folder, "compile")
        each.assemble(folder)
    run_tool(list(build.link_command), folder, "link the routine")

    library = folder / old.routine.name
    linked = read_binary(library)

    def in_new_library(each: Libraries) -> Libraries:
        address = linked.address_of(each.symbol)
        assert address is not None
        setup = in_new_library(each.setup) if each.setup else None
        return replace(each, routine=library, address=address, setup=setup)

    return replace(build, libraries=in_new_library(old))
