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

from epiref.compiled import loading
from epiref.compiled.interface import Interface
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError

_SPARE_ELEMENTS = 4096  # padding after each argument, in case the code uses it as a longer array
_STACK_BYTES = 65_536  # gfortran keeps any larger array off the stack

_LOOP_TEMPLATE = """\
/* No header is included, since a compiler for Fortran may have been installed without them. */
typedef signed char int8_t;
typedef short int16_t;
typedef int int32_t;
typedef long long int64_t;
#ifndef __FLT128_MAX__  /* clang, or GCC before version 7 */
#define _Float128 __float128
#endif

#ifdef _WIN32
/* A crash must end the process, as on other systems. Otherwise ctypes would try to catch it. */
void *AddVectoredExceptionHandler(unsigned first, long (*handler)(unsigned **));
unsigned RemoveVectoredExceptionHandler(void *handler);
void *GetCurrentProcess(void);
int TerminateProcess(void *process, unsigned status);

static long end_if_crashed(unsigned **exception) {{
    unsigned status = **exception;
    if (status >> 28 == 0xC)  /* an error of the system's, and no `throw` */
        TerminateProcess(GetCurrentProcess(), status);
    return 0;
}}
#endif

typedef {returns} (*routine_type)({types});

void loop(routine_type routine, double *table, int64_t pairs, char **strings, char *absent,
          volatile int64_t *marker, int64_t stack_bytes, int filler) {{
#ifdef _WIN32
    void *handler = AddVectoredExceptionHandler(1, end_if_crashed);
#endif
#if defined _WIN32 && defined __x86_64__
    __asm__ volatile("fninit");  /* full precision for long double, as in a program of MinGW's */
#endif
    for (int64_t pair = 0; pair < pairs; pair++) {{
        double *cell = table + pair;
        *marker = pair;
        {before}
        if (stack_bytes) {{  /* this memory is where the routine's local variables will be */
            char stack[stack_bytes];
            __builtin_memset(stack, filler, stack_bytes);
            __asm__ volatile("" : : "r"(stack) : "memory");  /* or the compiler drops the filling */
        }}
        {call};
        {after}
    }}
#ifdef _WIN32
    RemoveVectoredExceptionHandler(handler);
#endif
}}
"""


def loop_source(interface: Interface) -> str:
    """Write the C source of a loop that calls a routine once for each column of the table."""
    types, arguments, before, after = [], [], [], []
    for row, parameter in enumerate(interface.parameters):
        types.append(f"{parameter.c_type}*" if parameter.by_reference else parameter.c_type)
        if parameter.kind == "string":
            arguments.append(f"strings[{row}]")
        elif parameter.by_reference:
            arguments.append(f"absent[{row}] ? 0 : a{row}")
            before += [
                f"static {parameter.c_type} a{row}[{parameter.elements + _SPARE_ELEMENTS}];",
                f"__builtin_memset(a{row}, 0, {parameter.elements} * sizeof *a{row});",
            ]
        else:
            arguments.append(f"cell[{row} * pairs]")

    for row, cell in enumerate(interface.cells):
        parameter = interface.parameters[cell.place]
        if parameter.is_writable:
            old, new = f"cell[{row} * pairs]", f"a{cell.place}[{cell.element}]"
            before.append(f"{new} = {old};")
            after.append(f"if ({new} != ({parameter.c_type}){old}) {old} = {new};")

    call = f"routine({', '.join(arguments)})"
    if interface.result:
        call = f"cell[{len(interface.cells)} * pairs] = {call}"
    return _LOOP_TEMPLATE.format(
        returns=interface.result.c_type if interface.result else "void",
        types=", ".join(types) or "void",
        before="\n".join(before),
        call=call,
        after="\n".join(after),
    )


@dataclass(frozen=True)
class Libraries:
    """The shared libraries that a host process loads in order to call a routine."""

    folder: Path  # where the routine runs, so that a file such as fort.7 lands there
    search_folders: tuple[Path, ...]  # where Windows is to look for the DLLs that these need
    dependencies: tuple[Path, ...]  # loaded before the routine
    routine: Path
    symbol: str
    address: int  # of the symbol, in its library's file
    loop: Path
    setup: "Libraries | None" = None  # the same for the routine of --setup
    cleared: tuple[tuple[int, int], ...] = ()  # the address and size of memory to zero on loading


class Loop:
    """A routine and its loop, loaded into this process."""

    def __init__(self, libraries: Libraries) -> None:
        os.chdir(libraries.folder)
        loading.prepare(libraries.search_folders)
        for path in libraries.dependencies:
            loading.load(path, shares_its_names=True)
        library = loading.load(libraries.routine)
        try:
            self._routine = ctypes.cast(library[libraries.symbol], ctypes.c_void_p)
        except AttributeError:
            name = libraries.routine.name
            raise EpirefError(f"{name} keeps that routine private; name its source") from None
        self._base_address = (self._routine.value or 0) - libraries.address
        self._loop = loading.load(libraries.loop).loop
        self._loop.restype = None
        for address, size in libraries.cleared:
            self.memory(address, size)[:] = 0
        self.pending_setup = Loop(libraries.setup) if libraries.setup else None  # until it is run
        self.setup_strings: object = None  # kept alive, since C may hold on to their addresses

    def __call__(
        self,
        table: Floats,
        strings: Sequence[int],
        absent: Sequence[bool],
        marker: memoryview,
        stack_filler: int | None,
    ) -> None:
        """Call the routine on each column of the table, and write its results there.

        For each parameter, `strings` has the address of its text if it is a string, and `absent`
        says whether to pass a null pointer. `stack_filler` is a byte to fill the stack with before
        each call.
        """
        arrays = (
            np.array(strings, np.uintp),
            np.array(absent, bool),
            np.frombuffer(marker, np.int64),
        )
        start, *others = (ctypes.c_void_p(each.ctypes.data) for each in (table, *arrays))
        pairs = ctypes.c_int64(table.shape[1])
        stack_bytes = ctypes.c_int64(0 if stack_filler is None else _STACK_BYTES)
        self._loop(self._routine, start, pairs, *others, stack_bytes, stack_filler or 0)

    def memory(self, address: int, size: int) -> Any:
        """View a part of the loaded routine's library as a writable array of bytes."""
        return np.ctypeslib.as_array(
            (ctypes.c_uint8 * size).from_address(self._base_address + address)
        )
