"""A compiled routine's signature, and which value each of its arguments is given."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from epiref.compiled.compilers import Language
from epiref.errors import EpirefError, unknown
from epiref.plugins.signature import Calling, Unfit

Intent: TypeAlias = Literal["in", "out", "inout"]
Values: TypeAlias = dict[str, float | str | None]  # of arguments, by name

USE_A_DRIVER = "write a small driver, and audit that with --command"
_LOGICALS = {"t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0}
_MAX_NAMES_LISTED = 40
_MAX_RESULT_ELEMENTS = 6  # results are looked for in this many elements of an array


@dataclass(frozen=True)
class Parameter:
    """An argument or a return value of a routine.

    Fortran adds `hidden` arguments, for a string's length and for whether an optional value is
    present.
    """

    name: str
    declared: str  # in the routine's own language, with the name
    kind: Literal["real", "integer", "string", "hidden", "other"]
    c_type: str = ""
    by_reference: bool = False
    elements: int = 1
    obstacle: str = ""  # for the kind `other`, what cannot be passed, such as "a struct"
    default: str = ""  # a C++ default argument, as written in the source
    intent: Intent | None = None  # as Fortran declares it; "in" also for a value or a const

    @property
    def is_writable(self) -> bool:
        """Whether the routine can return a number in this argument."""
        return self.by_reference and self.kind != "string"


class Cell(NamedTuple):
    """A number that a routine reads or writes: a scalar argument, or an element of an array."""

    name: str
    place: int  # the index of its parameter
    element: int


@dataclass(frozen=True)
class Interface:
    """The signature of a compiled routine."""

    name: str  # with any module, namespace or class, as in geo::range
    language: Language
    parameters: tuple[Parameter, ...]
    result: Parameter | None
    symbol: str  # the linker's name for the routine
    obstacle: str = ""  # why the routine cannot be called on its own, whatever its arguments
    has_alternate_returns: bool = False  # it is a subroutine, and `result` is the n of RETURN n
    setup: "Interface | None" = None  # the routine of --setup, which shares the values of --arg

    def __str__(self) -> str:
        arguments = ", ".join(each.declared for each in self.arguments)
        if self.language != "Fortran":
            return f"{self.result.declared if self.result else 'void'} {self.name}({arguments})"
        if self.has_alternate_returns:
            return f"subroutine {self.name}({arguments}, *)"
        kind = f"{self.result.declared} function" if self.result else "subroutine"
        return f"{kind} {self.name}({arguments})"

    @property
    def arguments(self) -> list[Parameter]:
        """The parameters that appear in the source, without Fortran's hidden ones."""
        return [each for each in self.parameters if each.kind != "hidden"]

    @cached_property
    def cells(self) -> list[Cell]:
        """A cell for each parameter, followed by the next few elements of arrays, as in out(2)."""
        cells = [Cell(parameter.name, place, 0) for place, parameter in enumerate(self.parameters)]
        for place, parameter in enumerate(self.parameters):
            for element in range(1, min(parameter.elements, _MAX_RESULT_ELEMENTS)):
                cells.append(Cell(self.element_name(parameter.name, element), place, element))
        return cells

    @cached_property
    def writable(self) -> list[str]:
        """The names of the cells that may hold a result, in the order of the arguments."""
        cells = sorted(self.cells, key=lambda cell: cell.place)
        return [cell.name for cell in cells if self.parameters[cell.place].is_writable]

    def element_name(self, array: str, element: int) -> str:
        return f"{array}({element + 1})" if self.language == "Fortran" else f"{array}[{element}]"

    def spelt(self, name: str) -> str:
        """Spell a name that a user typed as the debug information does: Fortran's in lower case."""
        return name.lower() if self.language == "Fortran" else name

    def is_called(self, name: str) -> bool:
        """Say whether a name refers to this routine. Modules and namespaces may be left out."""
        *scopes, own = self.name.split("::")
        *named_scopes, named = self.spelt(name).split("::")
        return named == own and set(named_scopes) <= set(scopes)

    @property
    def why_not_callable(self) -> str:
        """The reason why the routine cannot be called at all, or "" if it can be."""
        if self.obstacle:
            return self.obstacle
        if self.result and self.result.kind not in ("real", "integer"):
            return f"returns {self.result.obstacle or 'a string'}"
        for parameter in self.parameters:
            if parameter.kind == "other":
                return f"takes {parameter.obstacle}, {parameter.name}"
        return ""

    @property
    def refusal(self) -> str:
        """The reason why the routine cannot be called with a pair, or "" if it can be."""
        if self.why_not_callable or len(self.arguments) >= 4:
            return self.why_not_callable
        return f"is {self}, with too few arguments for a pair"

    def argument_named(self, name: str) -> Parameter | None:
        """Find the argument that --arg names, perhaps after its routine, as in setup.radius."""
        routine, _, own = name.rpartition(".")
        if routine and not self.is_called(routine):
            return None
        return next((each for each in self.arguments if each.name == self.spelt(own)), None)

    def given(self, calling: Calling) -> Values:
        """Parse the values of --arg, by argument name. None leaves an optional argument out."""
        values = {}
        for name, text in calling.arg_texts.items():
            if argument := self.argument_named(name):
                values[argument.name] = _parse_argument(argument, text)
            elif not (self.setup and self.setup.argument_named(name)):
                routines = [self, self.setup] if self.setup else [self]
                owners = " or ".join(each.name for each in routines)
                known = [argument.name for each in routines for argument in each.arguments]
                raise unknown(f"argument of {owners}:", name, known)
        return values

    def setup_values(self, calling: Calling) -> Values:
        """Parse the values for the arguments of --setup's routine: from --arg, or its defaults."""
        assert self.setup
        values = {}
        for name, text in calling.arg_texts.items():
            if argument := self.setup.argument_named(name):
                values[argument.name] = _parse_argument(argument, text)
        return self.setup._defaults_besides(set(values)) | values

    def defaults(self, calling: Calling) -> Values:
        """Parse the C++ default values of the arguments that get no coordinate and no --arg."""
        return self._defaults_besides({*self.given(calling), *self.coordinates(calling)})

    def _defaults_besides(self, supplied: set[str]) -> Values:
        values = {}
        for argument in self.arguments:
            if not argument.default or argument.name in supplied:
                continue
            without_suffix = re.sub(r"(?<=[\d.])[fFlL]$", "", argument.default)
            try:
                values[argument.name] = _parse_argument(argument, without_suffix)
            except EpirefError:
                raise EpirefError(
                    f"{argument.name} of {self.name} has the default {argument.default}, which is "
                    f"no plain number; give it as --arg {argument.name}=VALUE"
                ) from None
        return values

    def coordinates(self, calling: Calling) -> dict[str, str]:
        """Map each argument that takes a coordinate to that coordinate, such as "lat1", in order.

        An --order with no `_` skips the arguments that --arg gives.
        """
        given = self.given(calling)
        arguments = [each for each in self.arguments if calling.gaps or each.name not in given]
        if len(arguments) < len(calling.places):
            raise Unfit(f"{self} has too few arguments for {','.join(calling.places)}")
        coordinates = {}
        for argument, name in zip(arguments, calling.places, strict=False):
            if name == "_":
                continue
            if argument.kind != "real" or argument.name in given:
                why = "is given by --arg" if argument.name in given else "is not a real number"
                raise Unfit(f"{self} would get {name} in {argument.name}, which {why}")
            coordinates[argument.name] = name
        return coordinates


def _parse_argument(parameter: Parameter, text: str) -> float | str | None:
    """Convert the text of an --arg, or of a default, to a value of the parameter's type."""
    if text == "None" and parameter.is_writable:
        return None
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    unquoted = text[1:-1] if is_quoted else text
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


def choose_routine(
    routines: Sequence[Interface], file: str, name: str, *, takes_a_pair: bool = True
) -> Interface:
    """Find the routine with a name. Among overloads, choose the one that can take a pair."""
    named = [each for each in routines if each.name == each.spelt(name) or name == each.symbol]
    if name and not named:
        named = [each for each in routines if each.is_called(name)]
    if not named:
        raise _no_such_routine_error(routines, file, name)
    refusals = [each.refusal if takes_a_pair else each.why_not_callable for each in named]
    usable = [each for each, refusal in zip(named, refusals, strict=True) if not refusal]
    if not usable:
        raise EpirefError(f"{file}:{name} {refusals[0]}; {USE_A_DRIVER}")
    if len(usable) > 1:
        choices = "; ".join(f"{file}:{each.symbol} for {each}" for each in usable)
        raise EpirefError(f"{file} has {len(usable)} routines called {name}. Name one: {choices}")
    return usable[0]


def _no_such_routine_error(routines: Sequence[Interface], file: str, name: str) -> EpirefError:
    # Routines that the compiler made, such as geo::__copy_geo_Point, are not listed.
    names = sorted({each.name for each in routines if not re.search("(^|::)_", each.name)})
    if not names:
        return EpirefError(f"{file} has no routine but a main program, if that; see --command")
    listed = ", ".join(names[:_MAX_NAMES_LISTED])
    if len(names) > _MAX_NAMES_LISTED:
        listed += f" and {len(names) - _MAX_NAMES_LISTED} more"
    if not name:
        return EpirefError(f"name the routine too, as in {file}:{names[0]}; it has {listed}")
    return EpirefError(f"{file} has no routine {name!r}; it has {listed}")
