"""The types in DWARF debug information, as parameters that a loop in C can pass."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from epiref.compiled.compilers import Language
from epiref.compiled.interface import Parameter

Entry: TypeAlias = Any  # a DIE of pyelftools

_ALIASES = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
_POINTERS = {"pointer_type": "*", "reference_type": "&", "rvalue_reference_type": "&&"}
_STRUCTS = ("structure_type", "class_type", "union_type")
_COMPLEX, _FLOAT, _SIGNED_CHAR, _UNSIGNED_CHAR = 3, 4, 6, 8  # DW_ATE_*
_LANGUAGES: dict[Language, tuple[int, ...]] = {  # DW_LANG_*
    "Fortran": (0x07, 0x08, 0x0E, 0x22, 0x23, 0x2D),
    "C++": (0x04, 0x19, 0x1A, 0x21, 0x2A, 0x2B),
}
_REALS = {4: "float", 8: "double"}
_QUADRUPLE = ("real(kind=16)", "_Float128", "__float128")
_OF_UNKNOWN_LENGTH = 16  # elements that are set to zero before each call


def tag(entry: Entry) -> str:
    return str(entry.tag).removeprefix("DW_TAG_")


def declarations(entry: Entry) -> Iterator[Entry]:
    """An entry, and then those that it completes, such as the declaration of a definition."""
    yield entry
    for link in ("DW_AT_abstract_origin", "DW_AT_specification"):
        if link in entry.attributes:
            yield from declarations(entry.get_DIE_from_attribute(link))


def attribute(entry: Entry, name: str) -> Any:
    """Its value, or None."""
    for each in declarations(entry):
        if found := each.attributes.get(f"DW_AT_{name}"):
            is_text = isinstance(found.value, bytes)
            return found.value.decode(errors="replace") if is_text else found.value
    return None


def language_of(entry: Entry) -> Language:
    """That of its first declaration, since a library built with -flto moves its code."""
    *_, declaration = declarations(entry)
    code = attribute(declaration.cu.get_top_DIE(), "language")
    return next((name for name, codes in _LANGUAGES.items() if code in codes), "C")


def type_of(entry: Entry) -> Entry | None:
    """Without `const`, `typedef` and the like. None is void."""
    typed = next((each for each in declarations(entry) if "DW_AT_type" in each.attributes), None)
    found = typed.get_DIE_from_attribute("DW_AT_type") if typed else None
    return type_of(found) if found and tag(found) in _ALIASES else found


def element_of(entry: Entry) -> tuple[Entry, int | None]:
    """The type of an array's elements, and how many it has if that is fixed; or itself, and 1."""
    if tag(entry) != "array_type":
        return entry, 1
    first = 1 if language_of(entry) == "Fortran" else 0
    lengths = [_length(each, first) for each in entry.iter_children()]
    return type_of(entry), math.prod(lengths) or None


def _length(dimension: Entry, first: int) -> int:
    """Or 0, if it is only known as the program runs."""
    bounds = {"DW_AT_lower_bound": first}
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


def reals_in(entry: Entry, offset: int = 0) -> Iterator[tuple[int, int]]:
    """The offset and size of each real number or array of them in a type, such as a struct."""
    element, count = element_of(entry)
    if is_real(element):
        yield offset, (count or 0) * attribute(element, "byte_size")
    elif tag(entry) in _STRUCTS:
        for member in (each for each in entry.iter_children() if tag(each) == "member"):
            if isinstance(place := attribute(member, "data_member_location"), int):
                yield from reals_in(type_of(member), offset + place)


def plain_value(name: str, entry: Entry | None) -> Parameter:
    """One that is passed by value, declared as its type alone."""
    if entry is None:
        return Parameter(name, "void", "other", obstacle="a pointer to anything")
    called = attribute(entry, "name") or tag(entry).removesuffix("_type")
    size = attribute(entry, "byte_size")
    if is_real(entry):
        wider = "_Float128" if called in _QUADRUPLE else "long double"
        return Parameter(name, called.replace("kind=", ""), "real", _REALS.get(size, wider))
    is_number = tag(entry) == "base_type" and attribute(entry, "encoding") != _COMPLEX
    if (is_number or tag(entry) == "enumeration_type") and size in (1, 2, 4, 8):
        return Parameter(name, called.replace("kind=", ""), "integer", f"int{8 * size}_t")
    return Parameter(name, called, "other", obstacle=_what_it_is(entry))


def _what_it_is(entry: Entry) -> str:
    if tag(entry) in _STRUCTS:
        is_string = (attribute(entry, "name") or "").startswith("basic_string")
        return "a C++ string" if is_string else "a struct"
    kinds = {"base_type": "a complex number", "subroutine_type": "a function"}
    return kinds.get(tag(entry), "a pointer or an array")


def c_parameter(name: str, entry: Entry) -> Parameter:
    """An argument of C or C++, from its type."""
    mark = _POINTERS.get(tag(entry), "")
    inner = type_of(entry) if mark else entry
    value = plain_value(name, inner)
    value = replace(value, declared=f"{value.declared} {mark}{name}", by_reference=bool(mark))
    if mark != "*" or value.kind == "other":
        return value
    if attribute(inner, "encoding") in (_SIGNED_CHAR, _UNSIGNED_CHAR):
        return replace(value, kind="string", c_type="char")
    return replace(value, elements=_OF_UNKNOWN_LENGTH)


def fortran_parameter(name: str, entry: Entry, *, by_value: bool) -> Parameter:
    """An argument of Fortran, whose type does not say how it is passed."""
    if "DW_AT_data_location" in entry.attributes:
        return Parameter(name, f"{name}(:)", "other", obstacle="an array of assumed shape")
    element, count = element_of(entry)
    if tag(element) == "string_type" and not by_value:
        return Parameter(name, f"character {name}", "string", "char", by_reference=True)
    value = plain_value(name, element)
    shape = "" if element is entry else f"({count or '*'})"
    return replace(
        value,
        declared=f"{value.declared}{' value' if by_value else ''} {name}{shape}",
        by_reference=not by_value,
        elements=count or _OF_UNKNOWN_LENGTH,
    )
