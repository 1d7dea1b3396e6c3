"""Building a routine again, so that each of its local variables starts at a wild value."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from epiref.compiled import debug_info
from epiref.compiled.building import Build
from epiref.compiled.compilers import ToolFailed, run_tool
from epiref.compiled.objects import hide_main


def without_and_with_junk(build: Build) -> tuple[Build, Build] | None:
    """Make two builds that differ only in what local variables hold before they are set.

    Neither is optimised, since an optimiser may give an unset variable any value. Return None for a
    library of the user's, or if the compiler cannot do this.
    """
    if not build.compiled:
        return None
    words = [word for x in build.compiled for word in (*x.compiler.command, *x.arguments)]
    is_optimised = any(word.startswith("-O") and word != "-O0" for word in words)
    try:
        plain = _rebuild(build, with_junk=False) if is_optimised else build
        junk = _rebuild(build, with_junk=True)
    except ToolFailed:
        return None
    # gfortran gives junk to variables with SAVE too, which start at zero in any real program.
    saved = debug_info.static_variables(plain.libraries.routine, ".bss")
    filled = debug_info.static_variables(junk.libraries.routine, ".data")
    cleared = tuple(place for name, place in filled.items() if name in saved)
    return plain, replace(junk, libraries=replace(junk.libraries, cleared=cleared))


def _rebuild(build: Build, *, with_junk: bool) -> Build:
    """Run a build's commands again in a new folder, without optimisation."""
    old = build.libraries
    folder = Path(tempfile.mkdtemp(dir=old.folder))
    shutil.copy(old.folder / "exports", folder)
    for each in build.compiled:
        # The user's flags come later, so that one such as -finit-local-zero holds.
        junk = each.compiler.junk_flags if with_junk else []
        run_tool([*each.compiler.command, *junk, *each.arguments, "-O0"], folder, "compile")
        run_tool(hide_main(each.output), folder, "run objcopy")
    for command in build.link_commands:
        run_tool(list(command), folder, "link the routine")

    library = folder / old.routine.name
    _, address = debug_info.locate_symbol(library, old.symbol) or ("", 0)
    setup = replace(old.setup, routine=library) if old.setup else None
    return replace(build, libraries=replace(old, routine=library, address=address, setup=setup))
