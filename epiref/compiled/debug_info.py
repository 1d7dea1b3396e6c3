"""Reading a compiled file's routines, and its uninitialised variables, from debug information.

The compiler has already parsed the source, and left what it found in the form of DWARF.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from elftools.common.exceptions import DWARFError, ELFError
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.dwarf.locationlists import LocationParser

from epiref.compiled import dwarf_types, source_text
from epiref.compiled.dwarf_types import Entry, attribute, language_of, tag, type_of
from epiref.compiled.formats.binary import Binary
from epiref.compiled.interface import Interface, Parameter
from epiref.errors import EpirefError, summarise

_SCOPES = ("namespace", "module", "class_type", "structure_type", "subprogram")
_ALTERED_COPY = re.compile(r"\.\D")  # such as f.isra.0, which may take other arguments than f
# What C passes in place of a type, to a function that has no prototype.
_PROMOTIONS = {"float": "double", "int8_t": "int32_t", "int16_t": "int32_t"}
_STANDARD_NAMESPACES = ("std", "__gnu_cxx")


class Variable(NamedTuple):
    """A global variable, or a part of one, that may have no value when the library is loaded."""

    owner: str  # as in "the COMMON block /geo/" or "the variable radius"
    address: int  # in the library's file
    size: int
    name: str
    block: str | None  # its COMMON block, if any; blank COMMON is ""


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (DWARFError, ELFError) as error:
        raise EpirefError(f"cannot read the debug information: {summarise(error)}") from None


def _top_level_entries(binary: Binary) -> Iterator[Entry]:
    """Yield the entries of each file, module, namespace, Fortran routine and COMMON block."""

    def descendants(parent: Entry) -> Iterator[Entry]:
        for entry in parent.iter_children():
            yield entry
            if tag(entry) in ("namespace", "module", "common_block"):
                look_inside = attribute(entry, "name") not in _STANDARD_NAMESPACES
            else:
                look_inside = tag(entry) == "subprogram" and language_of(entry) == "Fortran"
            if look_inside:
                yield from descendants(entry)

    for dwarf in binary.dwarf:
        for unit in dwarf.iter_CUs():
            yield from descendants(unit.get_top_DIE())


@_refusing_damage()
def read_routines(binary: Binary) -> list[Interface]:
    """Read the signature of each routine in a file, except main and the C++ library's own."""
    standard_prefixes = tuple(f"{namespace}::" for namespace in _STANDARD_NAMESPACES)
    code = [x for x in binary.symbols if x.contents == "code" and not _ALTERED_COPY.search(x.name)]
    symbol_at = {each.address: each.name for each in code}
    symbols, routines = set(symbol_at.values()), {}
    for entry in filter(_is_routine_with_code, _top_level_entries(binary)):
        symbol = attribute(entry, "linkage_name") or attribute(entry, "name")
        if symbol not in symbols:  # C++ gives a static function no linkage name
            symbol = symbol_at.get(attribute(entry, "low_pc"))
        if symbol and not _full_name(entry).startswith(standard_prefixes):
            routines[symbol] = _read_interface(entry, symbol)
    return list(routines.values())


def _is_routine_with_code(entry: Entry) -> bool:
    """Say whether an entry defines a routine that has an ordinary name and is not main."""
    if tag(entry) != "subprogram" or not {"DW_AT_low_pc", "DW_AT_ranges"} & set(entry.attributes):
        return False
    name = attribute(entry, "name") or ""
    is_main = name == "main" or attribute(entry, "main_subprogram")
    return bool(re.fullmatch(r"[\w$]+(<.*>)?", name)) and not is_main


def _full_name(entry: Entry) -> str:
    """A routine's name with its modules, namespaces and classes, as in geo::range."""
    *_, declaration = dwarf_types.declarations(entry)
    names, scope = [attribute(entry, "name")], declaration.get_parent()
    while tag(scope) in _SCOPES:
        names.insert(0, attribute(scope, "name"))
        scope = scope.get_parent()
    return "::".join(filter(None, names))


def _read_interface(entry: Entry, symbol: str) -> Interface:
    arguments = [each for each in entry.iter_children() if tag(each) == "formal_parameter"]
    if not arguments or "DW_AT_abstract_origin" in arguments[0].attributes:
        arguments = _in_declared_order(entry, arguments)
    read_parameter = _fortran_parameter if language_of(entry) == "Fortran" else _c_parameter
    parameters = [
        read_parameter(attribute(each, "name") or f"argument{number}", each)
        for number, each in enumerate(arguments, 1)
    ]
    return Interface(
        name=_full_name(entry),
        language=language_of(entry),
        parameters=tuple(parameters),
        result=dwarf_types.value_parameter("", type_of(entry)) if type_of(entry) else None,
        symbol=symbol,
        obstacle=_why_not_callable(entry, [each.name for each in parameters]),
    )


def _in_declared_order(entry: Entry, arguments: list[Entry]) -> list[Entry]:
    """Restore the declared arguments, which an optimised copy of a routine may reorder or omit."""
    if "DW_AT_abstract_origin" not in entry.attributes:
        return arguments
    copies = {
        each.get_DIE_from_attribute("DW_AT_abstract_origin").offset: each for each in arguments
    }
    declared = entry.get_DIE_from_attribute("DW_AT_abstract_origin").iter_children()
    return [copies.get(each.offset, each) for each in declared if tag(each) == "formal_parameter"]


def _why_not_callable(entry: Entry, names: list[str]) -> str:
    """Say why a routine cannot be called on its own, or return "" if nothing prevents it."""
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
    if parameter.by_reference or has_prototype:
        return parameter
    return replace(parameter, c_type=_PROMOTIONS.get(parameter.c_type, parameter.c_type))


def _fortran_parameter(name: str, entry: Entry) -> Parameter:
    if name.startswith(("_", ".")):  # added by the compiler, since no Fortran name starts so
        return replace(dwarf_types.value_parameter(name, type_of(entry)), kind="hidden")
    # An argument passed by value starts in a register or a slot of the stack. Any other
    # location means that it is passed by reference.
    steps = [step.op_name for step in _location_steps(entry)]
    by_value = len(steps) == 1 and steps[0].startswith(("DW_OP_reg", "DW_OP_fbreg"))
    return dwarf_types.fortran_parameter(name, type_of(entry), by_value=by_value)


def _location_steps(entry: Entry) -> list[Any]:
    """The DWARF operations that compute where a variable is at the start of its routine."""
    if "DW_AT_location" not in entry.attributes:
        return []
    parser = LocationParser(entry.dwarfinfo.location_lists())
    found = parser.parse_from_attribute(
        entry.attributes["DW_AT_location"], entry.cu["version"], entry
    )
    places = found if isinstance(found, list) else [found]
    first: list[int] = next((each.loc_expr for each in places if hasattr(each, "loc_expr")), [])
    return list(DWARFExprParser(entry.cu.structs).parse_expr(first))


@_refusing_damage()
def unset_variables(library: Binary) -> list[Variable]:
    """List the global variables of a library that may have no initial value.

    Only real numbers are listed, since zero is a fair start for a flag, except in COMMON.
    BLOCK DATA may set only a part of its block, so every real number in COMMON is listed.
    """
    variables = []
    for entry in _top_level_entries(library):
        if tag(entry) == "variable":
            variables += _unset_parts(entry, library)
    return list(dict.fromkeys(variables))


def _fixed_address(entry: Entry) -> int | None:
    """The address of a variable, or None if it has no single one."""
    address = None
    for step in _location_steps(entry):
        if step.op_name == "DW_OP_addr":
            address = step.args[0]
        elif step.op_name == "DW_OP_addrx":  # an index into a table of addresses
            address = entry.dwarfinfo.get_addr(entry.cu, step.args[0])
        elif step.op_name == "DW_OP_plus_uconst" and address:  # within variables that were merged
            address += step.args[0]
        else:
            return None
    return address


def _is_set_to_zero_under_clang(entry: Entry) -> bool:
    """Look for a variable's initial value in its source, as clang compiles `= 0` to nothing."""
    unit, number = entry.cu.get_top_DIE(), attribute(entry, "decl_file")
    if "clang" not in (attribute(unit, "producer") or "") or number is None:
        return False
    table = entry.dwarfinfo.line_program_for_CU(entry.cu).header
    files, folders = list(table.file_entry), list(table.include_directory)
    if table.version < 5:  # which counts from 1
        files, folders = [None, *files], [b"", *folders]
    parts = folders[files[number].dir_index], files[number].name
    source = Path(attribute(unit, "comp_dir") or "", *map(os.fsdecode, parts))
    line, name = attribute(entry, "decl_line"), attribute(entry, "name")
    return source.is_file() and source_text.has_initial_value(source, line, name)


def _unset_parts(entry: Entry, library: Binary) -> list[Variable]:
    """List the parts of one variable that `unset_variables` reports. A local has none."""
    scope = entry.get_parent()
    if tag(scope) == "subprogram" or (address := _fixed_address(entry)) is None:
        return []
    contents = library.contents_at(address)
    if contents not in ("data", "unset"):  # a constant, or one that the linker has dropped
        return []
    parts = list(dwarf_types.real_fields(type_of(entry)))
    name, block = attribute(entry, "name"), None
    owner = f"the variable {name}"
    if tag(scope) == "common_block":
        block = attribute(scope, "name").replace("__BLNK__", "")
        owner = f"the COMMON block /{block}/"
        if contents == "unset" and not parts:
            element, count = dwarf_types.element_type_and_count(type_of(entry))
            parts = [(0, (count or 0) * (attribute(element, "byte_size") or 0))]
    elif contents != "unset" or (parts and _is_set_to_zero_under_clang(entry)):
        return []
    return [Variable(owner, address + offset, size, name, block) for offset, size in parts]
