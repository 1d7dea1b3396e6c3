"""ELF, the format of Linux, which pyelftools reads."""

from pathlib import Path
from typing import Any

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from epiref.compiled.formats.binary import (
    Binary,
    ByteOrder,
    Contents,
    Section,
    Symbol,
    add_to_number,
    laid_end_to_end,
    parse_dwarf,
)

STARTS = (b"\x7fELF",)
_PROCESSORS = {"EM_X86_64": "x86-64", "EM_AARCH64": "arm64", "EM_386": "x86"}
# The relocations that put an address or an offset in place, each with its width in bytes.
_ABSOLUTE_RELOCATIONS = {
    "EM_X86_64": {1: 8, 10: 4},
    "EM_AARCH64": {257: 8, 258: 4},
    "EM_PPC64": {38: 8, 1: 4},
    "EM_S390": {22: 8, 4: 4},
    "EM_RISCV": {2: 8, 1: 4},
    "EM_386": {1: 4},
    "EM_ARM": {2: 4},
}


def read(path: Path) -> Binary:
    elf = ELFFile.load_from_path(str(path))  # this also finds separate debug files
    with elf.stream:
        is_object, machine = elf["e_type"] == "ET_REL", elf["e_machine"]
        headers = list(elf.iter_sections())
        sizes = [
            each["sh_size"] if each["sh_flags"] & SH_FLAGS.SHF_ALLOC else 0 for each in headers
        ]
        sections = []
        for header, place in zip(headers, laid_end_to_end(sizes), strict=True):
            start = place.start if is_object and place else header["sh_addr"]
            sections.append(Section(_contents(header), range(start, start + len(place))))

        tables = {each["sh_type"]: each for each in headers}
        table = tables.get("SHT_SYMTAB") or tables["SHT_DYNSYM"]
        symbols, addresses, file = [], [], ""
        for entry in table.iter_symbols():
            index, kind = entry["st_shndx"], entry["st_info"]["type"]
            section = sections[index] if isinstance(index, int) else Section("other", range(0))
            address = entry["st_value"] + (section.addresses.start if is_object else 0)
            addresses.append(address)
            is_global = entry["st_info"]["bind"] != "STB_LOCAL"
            if kind == "STT_FILE":  # it comes before its own symbols
                file = entry.name
            elif index != "SHN_UNDEF" and (is_global or kind in ("STT_FUNC", "STT_OBJECT")):
                place_and_size = address, entry["st_size"], section.contents
                symbols.append(
                    Symbol(entry.name, *place_and_size, is_global, "" if is_global else file)
                )

        dwarf = _relocated_dwarf(elf, headers, addresses) if is_object else [elf.get_dwarf_info()]
        processor = _PROCESSORS.get(machine, machine.removeprefix("EM_"))
        return Binary("ELF", processor, sections, symbols, dwarf)


def _contents(header: Any) -> Contents:
    flags = header["sh_flags"]
    if flags & SH_FLAGS.SHF_EXECINSTR:
        return "code"
    if not flags & SH_FLAGS.SHF_WRITE or flags & SH_FLAGS.SHF_TLS:
        return "other"
    return "unset" if header["sh_type"] == "SHT_NOBITS" else "data"


def _relocated_dwarf(elf: Any, headers: list[Any], addresses: list[int]) -> list[Any]:
    """Read the debug information of an object file, given the address of each of its symbols.

    pyelftools would start every section at 0, and so put all the routines at one address.
    """
    order: ByteOrder = "little" if elf.little_endian else "big"
    widths = _ABSOLUTE_RELOCATIONS[elf["e_machine"]]
    debug = {x.name[1:]: bytearray(x.data()) for x in headers if x.name.startswith(".debug_")}
    for header in headers:
        if header["sh_type"] not in ("SHT_REL", "SHT_RELA"):
            continue
        if (data := debug.get(headers[header["sh_info"]].name[1:])) is None:
            continue
        for each in header.iter_relocations():
            if width := widths.get(each["r_info_type"]):
                amount = addresses[each["r_info_sym"]] + each.entry.get("r_addend", 0)
                add_to_number(data, each["r_offset"], width, amount, order)
    return parse_dwarf(debug, elf.elfclass // 8, order)
