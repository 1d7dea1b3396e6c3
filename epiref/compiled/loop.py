"""A loop in C that calls a routine for each pair, and the Python that runs it in a host.

The loop works on a table with a row for each of the routine's cells, and a last one for the return
value. Each call takes a column as its arguments, and puts back those that the routine changed.
"""

import ctypes
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epiref.compiled.interface import Cell, Interface, Parameter
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError

_SPARE_ELEMENTS = 4096  # after each argument, for code that takes it for a longer array

_LOOP = """\
#include <stdint.h>
#include <string.h>

typedef {returns} (*routine_type)({types});

void loop(routine_type routine, double *table, int64_t pairs, char **strings, char *absent,
          volatile int64_t *marker) {{
    for (int64_t pair = 0; pair < pairs; pair++) {{
        double *cell = table + pair;
        *marker = pair;
        {before}
        {call};
        {after}
    }}
}}
"""


def loop_source(interface: Interface) -> str:
    numbered = list(enumerate(interface.parameters))
    referred = [(row, x) for row, x in numbered if x.by_reference and x.kind != "string"]
    types = [each.c_type + ("*" if each.by_reference else "") for _, each in numbered]
    call = f"routine({', '.join(_argument(*each) for each in numbered)})"
    return _LOOP.format(
        returns=interface.result.c_type if interface.result else "void",
        types=", ".join(types) or "void",
        before="\n".join(_set_up(*each) for each in referred),
        call=f"cell[{len(interface.cells)} * pairs] = {call}" if interface.result else call,
        after="\n".join(
            _put_back(row, cell, interface.parameters[cell.place])
            for row, cell in enumerate(interface.cells)
            if cell.place in dict(referred)
        ),
    )


def _argument(row: int, parameter: Parameter) -> str:
    if parameter.kind == "string":
        return f"strings[{row}]"
    return f"absent[{row}] ? 0 : a{row}" if parameter.by_reference else f"cell[{row} * pairs]"


def _set_up(row: int, parameter: Parameter) -> str:
    return (
        f"static {parameter.c_type} a{row}[{parameter.elements + _SPARE_ELEMENTS}];"
        f"memset(a{row}, 0, {parameter.elements} * sizeof *a{row});"
        f"a{row}[0] = cell[{row} * pairs];"
    )


def _put_back(row: int, cell: Cell, parameter: Parameter) -> str:
    before, after = f"cell[{row} * pairs]", f"a{cell.place}[{cell.element}]"
    return f"if ({after} != ({parameter.c_type}){before}) {before} = {after};"


@dataclass(frozen=True)
class Libraries:
    """The files that a host loads."""

    folder: Path  # where the routine runs, so that a file such as fort.7 lands there
    needed: tuple[Path, ...]  # are loaded first
    routine: Path
    symbol: str
    address: int  # of the symbol, from the start of its library
    loop: Path


class Loop:
    """The libraries, loaded into this process."""

    def __init__(self, libraries: Libraries) -> None:
        os.chdir(libraries.folder)
        os.environ["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"  # or what it prints would be lost
        for path in libraries.needed:
            _load(path, os.RTLD_GLOBAL)
        # As in a program, its own functions win over any of the C library that share their names.
        library = _load(libraries.routine, os.RTLD_LOCAL | getattr(os, "RTLD_DEEPBIND", 0))
        try:
            self._routine = ctypes.cast(library[libraries.symbol], ctypes.c_void_p)
        except AttributeError:
            name = libraries.routine.name
            raise EpirefError(f"{name} keeps that routine private; name its source") from None
        self._start = (self._routine.value or 0) - libraries.address
        self._loop = _load(libraries.loop, os.RTLD_LOCAL).loop
        self._loop.restype = None

    def __call__(
        self, table: Floats, strings: Sequence[int], absent: Sequence[bool], marker: memoryview
    ) -> None:
        """Run it on the table, in place.

        For each parameter, `strings` has its address if it is one, and `absent` whether it is null.
        """
        arrays = (
            np.array(strings, np.uintp),
            np.array(absent, bool),
            np.frombuffer(marker, np.int64),
        )
        start, *others = (ctypes.c_void_p(each.ctypes.data) for each in (table, *arrays))
        self._loop(self._routine, start, ctypes.c_int64(table.shape[1]), *others)

    def memory(self, address: int, size: int) -> Any:
        """Some of the routine's library, as an array of bytes that can be written to."""
        return np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(self._start + address))


def _load(path: Path, mode: int) -> ctypes.CDLL:
    """Lazily, which ctypes cannot do alone, so an absent callee matters only if it is called."""
    libc = ctypes.CDLL(None)
    libc.dlopen.restype, libc.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
    dlerror = libc.dlerror
    if handle := libc.dlopen(bytes(path), os.RTLD_LAZY | mode):
        return ctypes.CDLL(str(path), handle=handle)
    reason = (dlerror() or b"").decode(errors="replace")
    raise EpirefError(f"cannot load {path.name} ({reason}); --link FILE gives it a library")
