"""COFF, the format of Windows, for object files and DLLs. See Microsoft's "PE Format"."""

import struct
from pathlib import Path
from typing import NamedTuple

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

_PROCESSORS = {0x8664: "x86-64", 0xAA64: "arm64", 0x014C: "x86"}
STARTS = (b"MZ", *(code.to_bytes(2, "little") for code in _PROCESSORS))
# The widths in bytes of the relocations ADDR64 and SECREL.
_ABSOLUTE_RELOCATIONS = {"x86-64": {1: 8, 11: 4}, "arm64": {14: 8, 8: 4}}
_SYMBOL = struct.Struct("<8sIh2xBB")  # name, value, section, class, number of further records
_RELOCATION = struct.Struct("<IIH")  # offset, symbol, type
_EXTERNAL, _STATIC, _FILE = 2, 3, 103  # IMAGE_SYM_CLASS_*
_CODE, _UNINITIALISED, _MANY_RELOCATIONS, _WRITABLE = 0x20, 0x80, 0x01000000, 0x80000000


class _SectionHeader(NamedTuple):
    name: bytes
    size_in_memory: int  # 0 in an object file
    address: int
    size_in_file: int
    offset: int
    relocations_offset: int
    relocations: int
    flags: int

    @property
    def contents(self) -> Contents:
        if self.flags & _CODE:
            return "code"
        if self.flags & _UNINITIALISED:
            return "unset"
        return "data" if self.flags & _WRITABLE else "other"


def read(path: Path) -> Binary:
    data = path.read_bytes()
    is_dll = data.startswith(b"MZ")
    start = struct.unpack_from("<I", data, 60)[0] + 4 if is_dll else 0
    machine, count, symbols_offset, symbol_count, more = struct.unpack_from("<HH4xIIH", data, start)
    processor = _PROCESSORS.get(machine, f"the processor {machine:#x}")
    strings_offset = symbols_offset + _SYMBOL.size * symbol_count
    symbol_table, strings = data[symbols_offset:strings_offset], data[strings_offset:]

    headers = [
        _SectionHeader(*struct.unpack_from("<8s5I4xH2xI", data, start + 20 + more + 40 * number))
        for number in range(count)
    ]
    names = [text_at(header.name) for header in headers]
    names = [text_at(strings, int(name[1:])) if name[:1] == "/" else name for name in names]
    if is_dll:
        (base,) = struct.unpack_from("<Q", data, start + 44)
        places = [range(base + x.address, base + x.address + x.size_in_memory) for x in headers]
    else:
        places = laid_end_to_end(header.size_in_file for header in headers)
    sections = [
        # A place in the debug information is an offset from its section's start.
        Section(header.contents, range(0) if name.startswith(".debug") else place)
        for name, header, place in zip(names, headers, places, strict=True)
    ]
    symbols, addresses = _read_symbols(symbol_table, strings, sections)
    if is_dll:  # which has much of the compiler's own library in it
        exported = _exported_names(data, start, headers)
        symbols = [each._replace(is_global=each.name in exported) for each in symbols]

    debug, widths = {}, _ABSOLUTE_RELOCATIONS.get(processor, {})
    for name, header in zip(names, headers, strict=True):
        if name.startswith(".debug_"):
            end = header.offset + (header.size_in_memory or header.size_in_file)
            debug[name[1:]] = section = bytearray(data[header.offset : end])
            for offset, symbol, kind in _read_relocations(data, header):
                if kind in widths:
                    add_to_number(section, offset, widths[kind], addresses[symbol])
    return Binary("COFF", processor, sections, with_sizes(symbols, sections), parse_dwarf(debug))


def _read_symbols(
    table: bytes, strings: bytes, sections: list[Section]
) -> tuple[list[Symbol], dict[int, int]]:
    """Read the routines and variables, and the address of every symbol by its number."""
    symbols, addresses, file, number = [], {}, "", 0
    while number * _SYMBOL.size < len(table):
        offset = number * _SYMBOL.size
        field, value, index, kind, further = _SYMBOL.unpack_from(table, offset)
        section = sections[index - 1] if index > 0 else Section("other", range(0))
        addresses[number] = address = section.addresses.start + value if index > 0 else 0
        name = _name(field, strings)
        is_defined = index > 0 or (index == 0 and value > 0)  # COMMON has a size and no section
        if kind == _FILE:  # it comes before its own symbols, and its name is in the next record
            file = _name(table[offset + _SYMBOL.size : offset + 2 * _SYMBOL.size], strings)
        elif kind in (_EXTERNAL, _STATIC) and is_defined and not name.startswith("."):
            is_global = kind == _EXTERNAL
            symbols.append(
                Symbol(name, address, 0, section.contents, is_global, "" if is_global else file)
            )
        number += 1 + further
    return symbols, addresses


def _name(field: bytes, strings: bytes) -> str:
    """Read a symbol's name. A long one is among the strings, and the field has its offset."""
    zeros, offset = struct.unpack_from("<II", field)
    return text_at(field) if zeros else text_at(strings, offset)


def _exported_names(data: bytes, start: int, headers: list[_SectionHeader]) -> set[str]:
    """Read the names that a DLL offers. Its COFF header is at `start`."""

    def offset_of(address: int) -> int:
        before = [header for header in headers if header.address <= address]
        return before[-1].offset + address - before[-1].address

    is_64_bit = data[start + 20 : start + 22] == b"\x0b\x02"
    (table,) = struct.unpack_from("<I", data, start + (132 if is_64_bit else 116))
    count, names = struct.unpack_from("<24xI4xI", data, offset_of(table)) if table else (0, 0)
    addresses = struct.unpack_from(f"<{count}I", data, offset_of(names)) if count else ()
    return {text_at(data, offset_of(address)) for address in addresses}


def _read_relocations(data: bytes, header: _SectionHeader) -> list[tuple[int, int, int]]:
    start, count = header.relocations_offset, header.relocations
    if header.flags & _MANY_RELOCATIONS:  # the first record then holds the count
        start, count = start + _RELOCATION.size, _RELOCATION.unpack_from(data, start)[0] - 1
    return list(_RELOCATION.iter_unpack(data[start : start + count * _RELOCATION.size]))
