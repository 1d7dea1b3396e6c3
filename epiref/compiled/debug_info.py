"""What a shared library says of itself: its routines, and the variables that nothing has set.

The compiler has read the source for us. Its findings are in the DWARF sections of an ELF file.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from elftools.common.exceptions import DWARFError, ELFError
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.dwarf.locationlists import LocationParser
from elftools.elf.elffile import ELFFile

from epiref.compiled import dwarf_types
from epiref.compiled.dwarf_types import Entry, attribute, language_of, tag, type_of
from epiref.compiled.interface import USE_A_DRIVER, Interface, Parameter
from epiref.errors import EpirefError, summarise

_SCOPES = ("namespace", "module", "class_type", "structure_type", "subprogram")
_ALTERED_COPY = re.compile(r"\.\D")  # such as f.isra.0, which may take other arguments than f
_STANDARD = ("std", "__gnu_cxx")


class Variable(NamedTuple):
    """A global variable, or a part of one, that may have no value when the library is loaded."""

    owner: str  # as in "the COMMON block /geo/" or "the variable radius"
    address: int  # from the start of the library
    size: int


def require_elf(path: Path, name: str) -> None:
    with path.open("rb") as file:
        if file.read(4) != b"\x7fELF":
            raise EpirefError(
                f"cannot read the signatures in {name}: that needs the ELF format, as on Linux, "
                f"and not that of macOS or Windows; {USE_A_DRIVER}"
            )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        elf = ELFFile.load_from_path(str(path))  # which finds debug information in another file
        with elf.stream:
            yield elf
    except (DWARFError, ELFError) as error:
        raise EpirefError(f"cannot read {path.name}: {summarise(error)}") from None


def _symbols(elf: Any) -> Iterator[Any]:
    table = elf.get_section_by_name(".symtab") or elf.get_section_by_name(".dynsym")
    return (each for each in table.iter_symbols() if each["st_shndx"] != "SHN_UNDEF")


def place_of(path: Path, symbol: str) -> tuple[str, int] | None:
    """A symbol's section; and its offset there in an object file, or its address in a library."""
    with _opened(path) as elf:
        for each in _symbols(elf):
            if each.name == symbol:
                return elf.get_section(each["st_shndx"]).name, each["st_value"]
    return None


def _entries(elf: Any) -> Iterator[Entry]:
    """All at the top of a file, or in a module, a namespace, a routine or a COMMON block."""

    def below(parent: Entry) -> Iterator[Entry]:
        for entry in parent.iter_children():
            yield entry
            opens = tag(entry) in ("namespace", "module", "common_block")
            if (opens and attribute(entry, "name") not in _STANDARD) or _is_fortran_routine(entry):
                yield from below(entry)

    for unit in elf.get_dwarf_info().iter_CUs():
        yield from below(unit.get_top_DIE())


def _is_fortran_routine(entry: Entry) -> bool:
    return tag(entry) == "subprogram" and language_of(entry) == "Fortran"


def routines(library: Path) -> list[Interface]:
    """Each that has code in the library, but for a main program and those of the C++ library."""
    with _opened(library) as elf:
        by_address = {
            each["st_value"]: each.name
            for each in _symbols(elf)
            if each["st_info"]["type"] == "STT_FUNC" and not _ALTERED_COPY.search(each.name)
        }
        symbols, found = set(by_address.values()), {}
        for entry in (each for each in _entries(elf) if _is_own_routine(each)):
            symbol = attribute(entry, "linkage_name") or attribute(entry, "name")
            if symbol not in symbols:  # C++ gives a static function no linkage name
                symbol = by_address.get(attribute(entry, "low_pc"))
            if symbol and not _full_name(entry).startswith(tuple(f"{x}::" for x in _STANDARD)):
                found[symbol] = _interface(entry, symbol)
        return list(found.values())


def _is_own_routine(entry: Entry) -> bool:
    if tag(entry) != "subprogram" or not {"DW_AT_low_pc", "DW_AT_ranges"} & set(entry.attributes):
        return False
    name = attribute(entry, "name") or ""
    is_main = name == "main" or attribute(entry, "main_subprogram")
    return bool(re.fullmatch(r"[\w$]+(<.*>)?", name)) and not is_main


def _full_name(entry: Entry) -> str:
    *_, declaration = dwarf_types.declarations(entry)
    names, scope = [attribute(entry, "name")], declaration.get_parent()
    while tag(scope) in _SCOPES:
        names.insert(0, attribute(scope, "name"))
        scope = scope.get_parent()
    return "::".join(filter(None, names))


def _interface(entry: Entry, symbol: str) -> Interface:
    listed = [each for each in entry.iter_children() if tag(each) == "formal_parameter"]
    if not listed or "DW_AT_abstract_origin" in listed[0].attributes:
        listed = _in_declared_order(entry, listed)
    read = _fortran_parameter if language_of(entry) == "Fortran" else _c_parameter
    parameters = [
        read(attribute(each, "name") or f"argument{number}", each)
        for number, each in enumerate(listed, 1)
    ]
    return Interface(
        name=_full_name(entry),
        language=language_of(entry),
        parameters=tuple(parameters),
        result=dwarf_types.plain_value("", type_of(entry)) if type_of(entry) else None,
        symbol=symbol,
        obstacle=_obstacle(entry, [each.name for each in parameters]),
    )


def _in_declared_order(entry: Entry, listed: list[Entry]) -> list[Entry]:
    """An optimised copy of a routine may list its arguments in any order, or leave some out."""
    if "DW_AT_abstract_origin" not in entry.attributes:
        return listed
    copies = {each.get_DIE_from_attribute("DW_AT_abstract_origin").offset: each for each in listed}
    declared = entry.get_DIE_from_attribute("DW_AT_abstract_origin").iter_children()
    return [copies.get(each.offset, each) for each in declared if tag(each) == "formal_parameter"]


def _obstacle(entry: Entry, names: list[str]) -> str:
    if tag(entry.get_parent()) == "subprogram":
        return f"is internal to {attribute(entry.get_parent(), 'name')}, whose variables it shares"
    if attribute(entry, "object_pointer"):
        return "is a method, and needs an object"
    if "__result" in names:
        return "returns an array or a string"
    if any(tag(each) == "unspecified_parameters" for each in entry.iter_children()):
        return "takes any number of arguments"
    return ""


def _c_parameter(name: str, entry: Entry) -> Parameter:
    parameter = dwarf_types.c_parameter(name, type_of(entry))
    has_prototype = language_of(entry) == "C++" or attribute(entry.get_parent(), "prototyped")
    if parameter.c_type == "float" and not (parameter.by_reference or has_prototype):
        return replace(parameter, c_type="double")  # as C passed it before prototypes
    return parameter


def _fortran_parameter(name: str, entry: Entry) -> Parameter:
    if name.startswith("_"):  # which no name in Fortran can
        return replace(dwarf_types.plain_value(name, type_of(entry)), kind="hidden")
    # On entry a value is in a register or a slot of the stack; anything else is an address.
    steps = [step.op_name for step in _location(entry)]
    by_value = len(steps) == 1 and steps[0].startswith(("DW_OP_reg", "DW_OP_fbreg"))
    return dwarf_types.fortran_parameter(name, type_of(entry), by_value=by_value)


def _location(entry: Entry) -> list[Any]:
    """The steps that find a variable, at the start of its routine."""
    if "DW_AT_location" not in entry.attributes:
        return []
    parser = LocationParser(entry.dwarfinfo.location_lists())
    found = parser.parse_from_attribute(
        entry.attributes["DW_AT_location"], entry.cu["version"], entry
    )
    places = found if isinstance(found, list) else [found]
    first: list[int] = next((each.loc_expr for each in places if hasattr(each, "loc_expr")), [])
    return list(DWARFExprParser(entry.cu.structs).parse_expr(first))


def unset_variables(library: Path) -> list[Variable]:
    """Those that have no initial value. Zero is a fair start for a flag, except in COMMON.

    BLOCK DATA may set only a part of its block, so every real number in COMMON is listed.
    """
    with _opened(library) as elf:
        with_values, without = _addresses(elf, ".data"), _addresses(elf, ".bss")
        entries = (each for each in _entries(elf) if tag(each) == "variable")
        found = (x for each in entries for x in _unset_parts(each, without))
        # The linker leaves a false address for a variable that it has dropped.
        return list(
            dict.fromkeys(x for x in found if x.address in with_values or x.address in without)
        )


def _addresses(elf: Any, name: str) -> range:
    section = elf.get_section_by_name(name)
    return (
        range(section["sh_addr"], section["sh_addr"] + section["sh_size"]) if section else range(0)
    )


def _unset_parts(entry: Entry, without_values: range) -> list[Variable]:
    scope, steps = entry.get_parent(), _location(entry)
    if tag(scope) == "subprogram" or [step.op_name for step in steps] != ["DW_OP_addr"]:
        return []
    address, parts = steps[0].args[0], list(dwarf_types.reals_in(type_of(entry)))
    owner = f"the variable {attribute(entry, 'name')}"
    if tag(scope) == "common_block":
        owner = f"the COMMON block /{attribute(scope, 'name').replace('__BLNK__', '')}/"
        if address in without_values and not parts:
            element, count = dwarf_types.element_of(type_of(entry))
            parts = [(0, (count or 0) * (attribute(element, "byte_size") or 0))]
    elif address not in without_values:
        return []
    return [Variable(owner, address + at, size) for at, size in parts]
