"""Translating the types in DWARF debug information to parameters that a loop in C can pass."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from epiref.compiled.compilers import Language
from epiref.compiled.interface import Parameter

Entry: TypeAlias = Any  # a debugging information entry (DIE), as pyelftools reads it

_ALIASES = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
_POINTERS = {"pointer_type": "*", "reference_type": "&", "rvalue_reference_type": "&&"}
_STRUCTS = ("structure_type", "class_type", "union_type")
_COMPLEX, _FLOAT, _SIGNED_CHAR, _UNSIGNED_CHAR = 3, 4, 6, 8  # DW_ATE_*
_LANGUAGES: dict[Language, tuple[int, ...]] = {  # DW_LANG_*
    "Fortran": (0x07, 0x08, 0x0E, 0x22, 0x23, 0x2D),
    "C++": (0x04, 0x19, 0x1A, 0x21, 0x2A, 0x2B),
}
_C_REALS_BY_SIZE = {4: "float", 8: "double"}
_QUADRUPLE = ("real(kind=16)", "_Float128", "__float128")
_ASSUMED_ARRAY_LENGTH = 16  # if the length is unknown, this many are zeroed before each call


def tag(entry: Entry) -> str:
    """An entry's kind, such as "subprogram", without the prefix DW_TAG_."""
    return str(entry.tag).removeprefix("DW_TAG_")


def declarations(entry: Entry) -> Iterator[Entry]:
    """Yield an entry and then the entries that it completes, such as a definition's declaration."""
    yield entry
    for link in ("DW_AT_abstract_origin", "DW_AT_specification"):
        if link in entry.attributes:
            yield from declarations(entry.get_DIE_from_attribute(link))


def attribute(entry: Entry, name: str) -> Any:
    """Look up the attribute DW_AT_`name` in an entry or its declarations. Return None if absent."""
    for each in declarations(entry):
        if found := each.attributes.get(f"DW_AT_{name}"):
            is_text = isinstance(found.value, bytes)
            return found.value.decode(errors="replace") if is_text else found.value
    return None


def language_of(entry: Entry) -> Language:
    """The language of an entry's first declaration, since -flto moves code between files."""
    *_, declaration = declarations(entry)
    code = attribute(declaration.cu.get_top_DIE(), "language")
    return next((name for name, codes in _LANGUAGES.items() if code in codes), "C")


def type_of(entry: Entry) -> Entry | None:
    """An entry's type without `const`, `typedef` and the like, or None for void."""
    for declaration in declarations(entry):
        if "DW_AT_type" in declaration.attributes:
            found = declaration.get_DIE_from_attribute("DW_AT_type")
            return type_of(found) if tag(found) in _ALIASES else found
    return None


def _points_to_const(entry: Entry) -> bool:
    """Say whether the target of a pointer or a reference is declared `const`."""
    while "DW_AT_type" in entry.attributes:
        entry = entry.get_DIE_from_attribute("DW_AT_type")
        if tag(entry) == "const_type" or tag(entry) not in _ALIASES:
            break
    return tag(entry) == "const_type"


def element_type_and_count(entry: Entry) -> tuple[Entry, int | None]:
    """The type of an array's elements, and their number, or None if that is not fixed.

    A type that is no array counts as one element of itself.
    """
    if tag(entry) != "array_type":
        return entry, 1
    first_index = 1 if language_of(entry) == "Fortran" else 0
    lengths = [_dimension_length(each, first_index) for each in entry.iter_children()]
    return type_of(entry), math.prod(lengths) or None


def _dimension_length(dimension: Entry, first_index: int) -> int:
    """The length of one dimension of an array, or 0 if it is known only at run time."""
    bounds = {"DW_AT_lower_bound": first_index}
    for name, bound in dimension.attributes.items():
        if name.endswith(("_bound", "_count")):
            if "data" not in bound.form and bound.form != "DW_FORM_implicit_const":
                return 0
            bounds[name] = bound.value
    if "DW_AT_upper_bound" in bounds:
        return bounds["DW_AT_upper_bound"] - bounds["DW_AT_lower_bound"] + 1
    return bounds.get("DW_AT_count", 0)


def is_real(entry: Entry) -> bool:
    return tag(entry) == "base_type" and attribute(entry, "encoding") == _FLOAT


def real_fields(entry: Entry, offset: int = 0) -> Iterator[tuple[int, int]]:
    """Yield the offset and size in bytes of each real number, or array of them, within a type."""
    element, count = element_type_and_count(entry)
    if is_real(element):
        yield offset, (count or 0) * attribute(element, "byte_size")
    elif tag(entry) in _STRUCTS:
        for member in (each for each in entry.iter_children() if tag(each) == "member"):
            if isinstance(member_offset := attribute(member, "data_member_location"), int):
                yield from real_fields(type_of(member), offset + member_offset)


def value_parameter(name: str, entry: Entry | None) -> Parameter:
    """Describe a parameter that is passed by value. Its declaration is its type, with no name."""
    if entry is None:
        return Parameter(name, "void", "other", obstacle="a pointer to anything")
    type_name = attribute(entry, "name") or tag(entry).removesuffix("_type")
    size = attribute(entry, "byte_size")
    if is_real(entry):
        wider = "_Float128" if type_name in _QUADRUPLE else "long double"
        return Parameter(
            name, type_name.replace("kind=", ""), "real", _C_REALS_BY_SIZE.get(size, wider)
        )
    is_number = tag(entry) == "base_type" and attribute(entry, "encoding") != _COMPLEX
    if (is_number or tag(entry) == "enumeration_type") and size in (1, 2, 4, 8):
        return Parameter(name, type_name.replace("kind=", ""), "integer", f"int{8 * size}_t")
    return Parameter(name, type_name, "other", obstacle=_describe_unsupported_type(entry))


def _describe_unsupported_type(entry: Entry) -> str:
    if tag(entry) in _STRUCTS:
        is_string = (attribute(entry, "name") or "").startswith("basic_string")
        return "a C++ string" if is_string else "a struct"
    kinds = {"base_type": "a complex number", "subroutine_type": "a function"}
    return kinds.get(tag(entry), "a pointer or an array")


def c_parameter(name: str, entry: Entry) -> Parameter:
    """Describe a C or C++ argument from its type."""
    pointer_sign = _POINTERS.get(tag(entry), "")
    inner = type_of(entry) if pointer_sign else entry
    value = value_parameter(name, inner)
    value = replace(
        value, declared=f"{value.declared} {pointer_sign}{name}", by_reference=bool(pointer_sign)
    )
    if not pointer_sign or _points_to_const(entry):
        value = replace(value, intent="in")
    if pointer_sign != "*" or value.kind == "other":
        return value
    if attribute(inner, "encoding") in (_SIGNED_CHAR, _UNSIGNED_CHAR):
        return replace(value, kind="string", c_type="char")
    return replace(value, elements=_ASSUMED_ARRAY_LENGTH)


def fortran_parameter(name: str, entry: Entry, *, by_value: bool) -> Parameter:
    """Describe a Fortran argument from its type, which does not say how it is passed."""
    if "DW_AT_data_location" in entry.attributes:
        return Parameter(name, f"{name}(:)", "other", obstacle="an array of assumed shape")
    element, count = element_type_and_count(entry)
    if tag(element) == "string_type" and not by_value:
        return Parameter(name, f"character {name}", "string", "char", by_reference=True)
    value = value_parameter(name, element)
    shape = "" if element is entry else f"({count or '*'})"
    return replace(
        value,
        declared=f"{value.declared}{' value' if by_value else ''} {name}{shape}",
        by_reference=not by_value,
        intent="in" if by_value else None,
        elements=count or _ASSUMED_ARRAY_LENGTH,
    )
