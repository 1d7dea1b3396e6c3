"""Mach-O, the format of macOS. See <mach-o/loader.h>, <mach-o/nlist.h> and <mach-o/stab.h>.

A library holds no debug information. It has a map instead, which names its object files and says
where their symbols went. So the information is read from those files, as a debugger reads it.
"""

import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from epiref.compiled.formats.binary import (
    Binary,
    Contents,
    Section,
    Symbol,
    add_to_number,
    laid_end_to_end,
    parse_dwarf,
    text_at,
    with_sizes,
)

STARTS = (b"\xcf\xfa\xed\xfe",)  # 64 bits, for one processor
_PROCESSORS = {0x01000007: "x86-64", 0x0100000C: "arm64"}
_OBJECT_FILE = 1  # MH_OBJECT
_SYMBOL_TABLE, _SEGMENT = 0x2, 0x19  # LC_SYMTAB, LC_SEGMENT_64
_ZERO_FILLED, _HAS_INSTRUCTIONS = (0x1, 0xC), 0x80000400  # S_*ZEROFILL, S_ATTR_*_INSTRUCTIONS
_ADDITION = 0  # *_RELOC_UNSIGNED
_MAP_BITS, _WAS_GLOBAL, _GLOBAL = 0xE0, 0x10, 0x01  # N_STAB, N_PEXT, N_EXT
_MAPPED_FILE, _MAPPED_SYMBOLS = 0x66, (0x24, 0x26, 0x28)  # N_OSO; N_FUN, N_STSYM, N_LCSYM


class _SectionHeader(NamedTuple):
    name: bytes
    segment: bytes
    address: int
    size: int
    offset: int
    relocations_offset: int
    relocations: int
    flags: int

    @property
    def contents(self) -> Contents:
        if self.flags & _HAS_INSTRUCTIONS:
            return "code"
        if self.flags & 0xFF in _ZERO_FILLED:
            return "unset"
        return "data" if text_at(self.segment) == "__DATA" else "other"


class _Entry(NamedTuple):
    """A row of the symbol table."""

    name: str
    kind: int
    section: int  # counted from 1; 0 if it has none
    value: int


class _File:
    """The sections and the symbols of one Mach-O file."""

    def __init__(self, path: Path) -> None:
        self.data = data = path.read_bytes()
        processor, kind, commands = struct.unpack_from("<4xI4xII", data)
        self.processor = _PROCESSORS.get(processor, f"the processor {processor:#x}")
        self.is_object = kind == _OBJECT_FILE
        self.headers: list[_SectionHeader] = []
        self.entries: list[_Entry] = []
        start = 32
        for _ in range(commands):
            command, size = struct.unpack_from("<II", data, start)
            if command == _SEGMENT:
                for at in range(start + 72, start + size, 80):
                    self.headers.append(
                        _SectionHeader(*struct.unpack_from("<16s16sQQI4x3I", data, at))
                    )
            elif command == _SYMBOL_TABLE:
                offset, count, strings = struct.unpack_from("<3I", data, start + 8)
                rows = struct.iter_unpack("<IBB2xQ", data[offset : offset + 16 * count])
                self.entries = [_Entry(text_at(data, strings + at), *rest) for at, *rest in rows]
            start += size
        self.sections = [
            Section(each.contents, range(each.address, each.address + each.size))
            for each in self.headers
        ]
        self._place_common_blocks()

    def _place_common_blocks(self) -> None:
        """Give a section to each COMMON block, which in an object file has only a size."""
        for number, entry in enumerate(self.entries):
            if not entry.kind & _MAP_BITS and entry.section == 0 and entry.value and self.is_object:
                end = max((each.addresses.stop for each in self.sections), default=0)
                (place,) = laid_end_to_end([entry.value], start=end + 1)
                self.sections.append(Section("unset", place))
                self.entries[number] = entry._replace(section=len(self.sections), value=place.start)

    def symbols(self) -> list[Symbol]:
        """List the routines and variables. The assembler's own labels have no underscore."""
        files = {place: file for file, own in self.debug_map().items() for place in own.items()}
        symbols = []
        for name, kind, section, address in self.entries:
            if section and not kind & _MAP_BITS and name.startswith("_"):
                is_global = bool(kind & (_GLOBAL | _WAS_GLOBAL))
                file = "" if is_global else Path(files.get((name[1:], address), "")).name
                contents = self.sections[section - 1].contents
                symbols.append(Symbol(name[1:], address, 0, contents, is_global, file))
        return with_sizes(symbols, self.sections)

    def debug_map(self) -> dict[str, dict[str, int]]:
        """Map each object file of a library to the addresses that its own symbols have there."""
        files: dict[str, dict[str, int]] = {}
        own: dict[str, int] = {}
        for name, kind, _, value in self.entries:
            if kind == _MAPPED_FILE:
                own = files.setdefault(name, {})
            elif kind in _MAPPED_SYMBOLS and name:
                own[name[1:]] = value
        return files

    def dwarf(self, moved: Callable[[int], int] = lambda address: address) -> list[Any]:
        """Read an object file's debug information, with each address in it passed to `moved`."""
        debug = {}
        for header in self.headers:
            if text_at(header.segment) == "__DWARF":
                name = text_at(header.name).removeprefix("__")
                # Names are cut to 16 letters.
                debug[name.replace("str_offs", "str_offsets")] = self._relocated(header, moved)
        return parse_dwarf(debug)

    def _relocated(self, header: _SectionHeader, moved: Callable[[int], int]) -> bytearray:
        section = bytearray(self.data[header.offset : header.offset + header.size])
        start, last_subtraction = header.relocations_offset, None
        table = self.data[start : start + 8 * header.relocations]
        for offset, bits in struct.iter_unpack("<II", table):
            number, width = bits & 0xFFFFFF, 2 ** (bits >> 25 & 3)
            has_symbol, kind = bits >> 27 & 1, bits >> 28
            amount = self.entries[number].value if has_symbol else 0  # else it is in place already
            if kind != _ADDITION:  # A − B is a subtraction of B, followed by an addition of A
                amount, last_subtraction = -amount, offset
            elif width == 8 and offset != last_subtraction:  # so it is an address
                (stored,) = struct.unpack_from("<q", section, offset)
                amount = moved(stored + amount) - stored
            add_to_number(section, offset, width, amount)
        return section


def read(path: Path) -> Binary:
    file = _File(path)
    symbols, dwarf = file.symbols(), file.dwarf()
    shared = {each.name: each.address for each in symbols if not each.file}
    for name, own in file.debug_map().items():
        if (path.parent / name).is_file():  # and not a member of an archive, as in libgeo.a(arc.o)
            dwarf += _dwarf_in_library(_File(path.parent / name), own, shared)
    return Binary("Mach-O", file.processor, file.sections, symbols, dwarf)


def _dwarf_in_library(file: _File, own: dict[str, int], shared: dict[str, int]) -> list[Any]:
    """Read an object file's debug information, with the addresses that it has in a library."""
    shifts = []
    for symbol in file.symbols():
        linked = own.get(symbol.name, shared.get(symbol.name) if symbol.is_global else None)
        if linked is not None:
            addresses = range(symbol.address, symbol.address + symbol.size)
            shifts.append((addresses, linked - symbol.address))

    def moved(address: int) -> int:
        """The address in the library, or 0 for what the linker has dropped."""
        return next((address + shift for addresses, shift in shifts if address in addresses), 0)

    return file.dwarf(moved)
