"""A routine's signature, and which of its arguments takes what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from epiref.compiled.compilers import Language
from epiref.errors import EpirefError, unknown
from epiref.plugins.signature import Calling, Unfit

USE_A_DRIVER = "write a small driver, and audit that with --command"
_LOGICALS = {"t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0}
_MOST_LISTED = 40
_MOST_ELEMENTS = 6  # of an array, that may hold results


@dataclass(frozen=True)
class Parameter:
    """An argument, or a return value.

    Fortran adds a `hidden` one for a string's length, and for whether an optional value is there.
    """

    name: str
    declared: str  # in the routine's own language, with the name
    kind: Literal["real", "integer", "string", "hidden", "other"]
    c_type: str = ""
    by_reference: bool = False
    elements: int = 1
    obstacle: str = ""  # what it is, if its kind is `other`
    default: str = ""  # in C++, as the source has it


class Cell(NamedTuple):
    """One number that a routine is given, or may leave."""

    name: str
    place: int  # of its parameter
    element: int


@dataclass(frozen=True)
class Interface:
    name: str  # with any module, namespace or class, as in geo::range
    language: Language
    parameters: tuple[Parameter, ...]
    result: Parameter | None
    symbol: str  # what the linker calls it
    obstacle: str = ""  # why it cannot be called alone, whatever its arguments

    def __str__(self) -> str:
        arguments = ", ".join(each.declared for each in self.arguments)
        if self.language != "Fortran":
            return f"{self.result.declared if self.result else 'void'} {self.name}({arguments})"
        kind = f"{self.result.declared} function" if self.result else "subroutine"
        return f"{kind} {self.name}({arguments})"

    @property
    def arguments(self) -> list[Parameter]:
        """Those that the source shows."""
        return [each for each in self.parameters if each.kind != "hidden"]

    @cached_property
    def cells(self) -> list[Cell]:
        """Each parameter under its own name; then the next few elements of arrays, as in out(2)."""
        cells = [Cell(each.name, place, 0) for place, each in enumerate(self.parameters)]
        for place, each in enumerate(self.parameters):
            for element in range(1, min(each.elements, _MOST_ELEMENTS)):
                cells.append(Cell(self.element_name(each.name, element), place, element))
        return cells

    @cached_property
    def writable(self) -> list[str]:
        """The cells that may hold a result, in the order of the arguments."""
        cells = sorted(self.cells, key=lambda cell: cell.place)
        owners = [(cell.name, self.parameters[cell.place]) for cell in cells]
        return [name for name, each in owners if each.by_reference and each.kind != "string"]

    def element_name(self, array: str, element: int) -> str:
        return f"{array}({element + 1})" if self.language == "Fortran" else f"{array}[{element}]"

    def spelt(self, name: str) -> str:
        """A name that a user typed, as the debug information has it."""
        return name.lower() if self.language == "Fortran" else name

    def is_called(self, name: str) -> bool:
        """Any of its modules or namespaces may be left out."""
        *scopes, own = self.name.split("::")
        *named_scopes, named = self.spelt(name).split("::")
        return named == own and set(named_scopes) <= set(scopes)

    @property
    def refusal(self) -> str:
        """Why it cannot be called, if it cannot."""
        if self.obstacle:
            return self.obstacle
        if self.result and self.result.kind not in ("real", "integer"):
            return f"returns {self.result.obstacle or 'a string'}"
        for each in self.parameters:
            if each.kind == "other":
                return f"takes {each.obstacle}, {each.name}"
        return f"is {self}, with too few arguments for a pair" if len(self.arguments) < 4 else ""

    def given(self, calling: Calling) -> dict[str, float | str | None]:
        """The values from --arg, by argument. None leaves an optional one out."""
        known = {each.name: each for each in self.arguments}
        values = {}
        for name, text in calling.arg_texts.items():
            if self.spelt(name) not in known:
                raise unknown(f"argument of {self.name}:", name, known)
            values[self.spelt(name)] = _value(known[self.spelt(name)], text)
        return values

    def defaults(self, calling: Calling) -> dict[str, float | str | None]:
        """The values of C++'s default arguments, where nothing else gives one."""
        taken, values = {*self.given(calling), *self.coordinates(calling)}, {}
        for each in (x for x in self.arguments if x.default and x.name not in taken):
            try:
                values[each.name] = _value(each, re.sub(r"(?<=[\d.])[fFlL]$", "", each.default))
            except EpirefError:
                raise EpirefError(
                    f"{each.name} of {self.name} has the default {each.default}, which is no plain "
                    f"number; give it as --arg {each.name}=VALUE"
                ) from None
        return values

    def coordinates(self, calling: Calling) -> dict[str, str]:
        """The name in the order that each argument takes, in that order.

        An order with no `_` passes over the arguments that --arg gives.
        """
        given = self.given(calling)
        arguments = [x for x in self.arguments if calling.gaps or x.name not in given]
        if len(arguments) < len(calling.places):
            raise Unfit(f"{self} has too few arguments for {','.join(calling.places)}")
        taken = {}
        for argument, name in zip(arguments, calling.places, strict=False):
            if name == "_":
                continue
            if argument.kind != "real" or argument.name in given:
                why = "is given by --arg" if argument.name in given else "is not a real number"
                raise Unfit(f"{self} would get {name} in {argument.name}, which {why}")
            taken[argument.name] = name
        return taken


def _value(parameter: Parameter, text: str) -> float | str | None:
    if text == "None" and parameter.by_reference and parameter.kind != "string":
        return None
    unquoted = text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text
    if parameter.kind == "string":
        return unquoted
    if "char" in parameter.declared.split() and len(unquoted) == 1 and not text.isdigit():
        return float(ord(unquoted))
    refusal = f"--arg {parameter.name}={text}: {parameter.declared} needs"
    try:
        value = float(_LOGICALS.get(text.lower().strip("."), text.lower().replace("d", "e")))
    except ValueError:
        raise EpirefError(f"{refusal} a number") from None
    if parameter.kind == "integer":
        limit = 2 ** (int(parameter.c_type.strip("int_")) - 1)
        if not (value.is_integer() and -limit <= value < limit):
            raise EpirefError(f"{refusal} a whole number, under {limit:,} in size")
    return value


def choose(routines: Sequence[Interface], file: str, name: str) -> Interface:
    """The routine of that name. Of overloads, it is the one that can take four coordinates."""
    named = [each for each in routines if each.name == each.spelt(name) or name == each.symbol]
    named = named or [each for each in routines if name and each.is_called(name)]
    if not named:
        raise _no_such_routine(routines, file, name)
    able = [each for each in named if not each.refusal] or named[:1]
    if len(able) > 1:
        choices = "; ".join(f"{file}:{each.symbol} for {each}" for each in able)
        raise EpirefError(f"{file} has {len(able)} routines called {name}. Name one: {choices}")
    if able[0].refusal:
        raise EpirefError(f"{file}:{name} {able[0].refusal}; {USE_A_DRIVER}")
    return able[0]


def _no_such_routine(routines: Sequence[Interface], file: str, name: str) -> EpirefError:
    # The compiler's own, such as geo::__copy_geo_Point, are not listed.
    names = sorted({each.name for each in routines if not re.search("(^|::)_", each.name)})
    if not names:
        return EpirefError(f"{file} has no routine but a main program, if that; see --command")
    listed = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        listed += f" and {len(names) - _MOST_LISTED} more"
    if not name:
        return EpirefError(f"name the routine too, as in {file}:{names[0]}; it has {listed}")
    return EpirefError(f"{file} has no routine {name!r}; it has {listed}")
