"""What a script's function takes and returns, and the source text of a call of it."""

import ast
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from epiref.plugins.signature import Pick, Unfit
from epiref.running.scripts.languages import Language


@dataclass(frozen=True)
class Parameter:
    name: str
    has_default: bool = False
    by_name_only: bool = False  # a keyword in Julia, or any that follows `...` in R
    takes_the_rest: bool = False  # as `varargin` and `...` do
    declared_type: str = ""  # in Julia, if a coordinate must be converted to it


@dataclass(frozen=True)
class Definition:
    """A function as its file defines it."""

    name: str
    call_as: str  # the name with its module or package, as source text
    parameters: tuple[Parameter, ...]
    outputs: tuple[str, ...]  # only MATLAB declares them; elsewhere a call shows their names

    def __str__(self) -> str:
        return f"{self.name}({', '.join(each.name for each in self.parameters)})"

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)

    def outputs_needed_for(self, pick: Pick) -> int:
        """Count the outputs that a call must ask for, to be sure of holding this item."""
        if pick is None:
            return 1
        if isinstance(pick, int) and pick >= 0:
            return pick + 1
        if pick in self.outputs:
            return self.outputs.index(pick) + 1
        return sys.maxsize  # all of them

    def call_text(
        self,
        language: Language,
        coordinates: Sequence[str],
        values: Mapping[str, str],
        gaps: Sequence[int] = (),
    ) -> str:
        """Write a call of the function, or raise `Unfit` if it cannot take these arguments.

        Args:
            language: the function's own.
            coordinates: source text for each argument that comes from a pair.
            values: the texts of --arg, by the parameter's name.
            gaps: the positions that have `_` in the order.
        """
        waiting = list(coordinates)
        by_name = {name: literal(language, _parse_value(text)) for name, text in values.items()}
        given: list[tuple[Parameter, str]] = []  # with no text for one that keeps its default
        for position, each in enumerate(self.parameters):
            if each.by_name_only:
                if not (each.has_default or each.name in by_name):
                    raise self._needs(each)
            elif each.takes_the_rest:
                given += [(each, text) for text in (*waiting, by_name.pop(each.name, "")) if text]
                waiting = []
            elif each.name in by_name:
                given.append((each, by_name.pop(each.name)))
            elif waiting and position not in gaps:
                given.append((each, f"{each.declared_type}({waiting.pop(0)})"))
            elif each.has_default:
                given.append((each, ""))
            else:
                raise self._needs(each)
        if waiting:
            raise Unfit(f"{self} cannot take {len(coordinates)} coordinates")
        texts = self._positional_texts(language, given)
        texts += [language.keyword.format(name, text) for name, text in by_name.items()]
        return f"{self.call_as}({', '.join(texts)})"

    def _positional_texts(
        self, language: Language, given: list[tuple[Parameter, str]]
    ) -> list[str]:
        """Drop the last arguments that keep their defaults, and leave room for earlier ones."""
        while given and not given[-1][1]:
            given.pop()
        for each, text in given:
            if not text and not language.can_skip_arguments:
                raise self._needs(each)
        return [text for _, text in given]

    def _needs(self, parameter: Parameter) -> Unfit:
        return Unfit(
            f"{self} needs a value for {parameter.name}; give --arg {parameter.name}=VALUE"
        )


def parse_definition(line: str) -> Definition:
    """Read a driver's line: a name, the name to call, parameters and outputs, between tabs.

    Spaces part the parameters, and the outputs. A parameter ends in `=` if it has a default, or in
    `*` if it takes the rest. It starts with `;` if it can only be given by name, and a colon
    sets off its declared type.
    """
    name, call_as, words, outputs = line.split("\t")
    parameters = tuple(
        Parameter(
            word.strip(";=*").partition(":")[0],
            declared_type=word.strip(";=*").partition(":")[2],
            has_default=word.endswith(("=", "*")),
            by_name_only=word.startswith(";"),
            takes_the_rest=word.endswith("*"),
        )
        for word in words.split()
    )
    return Definition(name, call_as, parameters, tuple(outputs.split()))


def _parse_value(text: str) -> Any:
    """Read the text of --arg as for Python, but with each language's words for true and false."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text


def literal(language: Language, value: Any) -> str:
    """Write a value as source text."""
    if isinstance(value, bool):
        return language.true if value else language.false
    if value is None:
        return language.nothing
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, tuple | list):
        return language.vector.format(", ".join(literal(language, each) for each in value))
    text = " ".join(str(value).splitlines())
    if language.name == "Julia" and re.fullmatch(r":\w+", text):  # a symbol, as in unit=:km
        return text
    return language.quote + text.translate(str.maketrans(language.escapes)) + language.quote
