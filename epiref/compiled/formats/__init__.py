"""Reading object files and shared libraries: ELF on Linux, Mach-O on macOS, COFF on Windows.

Only sections, symbols and the relocations of the debug information are read here. pyelftools then
parses that information, which is DWARF in all three.
"""

import struct
from pathlib import Path

from elftools.common.exceptions import DWARFError, ELFError

from epiref.compiled.formats import coff, elf, mach_o
from epiref.compiled.formats.binary import Binary
from epiref.compiled.interface import USE_A_DRIVER
from epiref.errors import EpirefError, summarise

_READERS = {elf.STARTS: elf.read, mach_o.STARTS: mach_o.read, coff.STARTS: coff.read}


def read_binary(path: Path, name: str = "") -> Binary:
    """Read an object file or a shared library. Errors call it by `name`, if that is given."""
    name = name or path.name
    with path.open("rb") as file:
        start = file.read(4)
    for starts, read in _READERS.items():
        if start.startswith(starts):
            try:
                return read(path)
            except (DWARFError, ELFError, struct.error, LookupError, ValueError) as error:
                raise EpirefError(f"cannot read {name}: {summarise(error)}") from None
    raise EpirefError(
        f"cannot read {name}: it is not ELF, COFF, or Mach-O for one processor; {USE_A_DRIVER}"
    )
