"""Reading a shared library's routines, and its uninitialised variables, from debug information.

The compiler has already parsed the source, and left what it found in the DWARF sections of the ELF
file.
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
_STANDARD_NAMESPACES = ("std", "__gnu_cxx")


class Variable(NamedTuple):
    """A global variable, or a part of one, that may have no value when the library is loaded."""

    owner: str  # as in "the COMMON block /geo/" or "the variable radius"
    address: int  # from the start of the library
    size: int
    name: str
    block: str | None  # its COMMON block, if any; blank COMMON is ""


def require_elf(path: Path, name: str) -> None:
    with path.open("rb") as file:
        if file.read(4) != b"\x7fELF":
            raise EpirefError(
                f"cannot read the signatures in {name}: that needs the ELF format, as on Linux, "
                f"and not that of macOS or Windows; {USE_A_DRIVER}"
            )


@contextmanager
def _open_elf(path: Path) -> Iterator[Any]:
    try:
        elf = ELFFile.load_from_path(str(path))  # this also finds separate debug files
        with elf.stream:
            yield elf
    except (DWARFError, ELFError) as error:
        raise EpirefError(f"cannot read {path.name}: {summarise(error)}") from None


def _defined_symbols(elf: Any) -> Iterator[Any]:
    table = elf.get_section_by_name(".symtab") or elf.get_section_by_name(".dynsym")
    return (symbol for symbol in table.iter_symbols() if symbol["st_shndx"] != "SHN_UNDEF")


def locate_symbol(path: Path, name: str) -> tuple[str, int] | None:
    """Find a symbol's section, with its offset in an object file or its address in a library."""
    with _open_elf(path) as elf:
        for symbol in _defined_symbols(elf):
            if symbol.name == name:
                return elf.get_section(symbol["st_shndx"]).name, symbol["st_value"]
    return None


def global_symbols(path: Path) -> set[str]:
    """The names that an object file defines for other files to use."""
    with _open_elf(path) as elf:
        return {x.name for x in _defined_symbols(elf) if x["st_info"]["bind"] != "STB_LOCAL"}


def static_variables(library: Path, section: str) -> dict[tuple[str, str], tuple[int, int]]:
    """Map the file and name of each variable in a section to its address and size."""
    variables, file = {}, ""
    with _open_elf(library) as elf:
        addresses = _section_addresses(elf, section)
        for symbol in _defined_symbols(elf):
            if symbol["st_info"]["type"] == "STT_FILE":  # it comes before its own symbols
                file = symbol.name
            elif symbol["st_info"]["type"] == "STT_OBJECT" and symbol["st_value"] in addresses:
                variables[file, symbol.name] = symbol["st_value"], symbol["st_size"]
    return variables


def _top_level_entries(elf: Any) -> Iterator[Entry]:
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

    for unit in elf.get_dwarf_info().iter_CUs():
        yield from descendants(unit.get_top_DIE())


def read_routines(library: Path) -> list[Interface]:
    """Read the signature of each routine in a library, except main and the C++ library's own."""
    standard_prefixes = tuple(f"{namespace}::" for namespace in _STANDARD_NAMESPACES)
    with _open_elf(library) as elf:
        symbol_at = {
            symbol["st_value"]: symbol.name
            for symbol in _defined_symbols(elf)
            if symbol["st_info"]["type"] == "STT_FUNC" and not _ALTERED_COPY.search(symbol.name)
        }
        symbols, routines = set(symbol_at.values()), {}
        for entry in filter(_is_routine_with_code, _top_level_entries(elf)):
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
    if parameter.c_type == "float" and not (parameter.by_reference or has_prototype):
        return replace(parameter, c_type="double")  # without a prototype, C passes a double
    return parameter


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


def unset_variables(library: Path) -> list[Variable]:
    """List the global variables of a library that may have no initial value.

    Only real numbers are listed, since zero is a fair start for a flag, except in COMMON.
    BLOCK DATA may set only a part of its block, so every real number in COMMON is listed.
    """
    with _open_elf(library) as elf:
        initialised = _section_addresses(elf, ".data")
        uninitialised = _section_addresses(elf, ".bss")
        variables = []
        for entry in _top_level_entries(elf):
            if tag(entry) == "variable":
                variables += _unset_parts(entry, uninitialised)
    # The linker leaves a false address for a variable that it has dropped.
    return [
        variable
        for variable in dict.fromkeys(variables)
        if variable.address in initialised or variable.address in uninitialised
    ]


def _section_addresses(elf: Any, name: str) -> range:
    section = elf.get_section_by_name(name)
    if not section:
        return range(0)
    return range(section["sh_addr"], section["sh_addr"] + section["sh_size"])


def _unset_parts(entry: Entry, uninitialised: range) -> list[Variable]:
    """List the parts of one variable that `unset_variables` reports. A local has none."""
    scope, steps = entry.get_parent(), _location_steps(entry)
    if tag(scope) == "subprogram" or [step.op_name for step in steps] != ["DW_OP_addr"]:
        return []
    address, parts = steps[0].args[0], list(dwarf_types.real_fields(type_of(entry)))
    name, block = attribute(entry, "name"), None
    owner = f"the variable {name}"
    if tag(scope) == "common_block":
        block = attribute(scope, "name").replace("__BLNK__", "")
        owner = f"the COMMON block /{block}/"
        if address in uninitialised and not parts:
            element, count = dwarf_types.element_type_and_count(type_of(entry))
            parts = [(0, (count or 0) * (attribute(element, "byte_size") or 0))]
    elif address not in uninitialised:
        return []
    return [Variable(owner, address + offset, size, name, block) for offset, size in parts]
