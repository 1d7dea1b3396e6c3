"""A function in MATLAB's language, R or Julia, as a method.

In its host the function looks like one in Python, so `PythonCaller` does all that follows a call:
picking items, splitting a batch that fails, and tracing a hang to its pair.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError, unknown
from epiref.plugins.method import Function, Method
from epiref.plugins.signature import Calling, Unfit
from epiref.processes.child import Marker
from epiref.running.calling import IN_BULK, PythonCaller
from epiref.running.failures import LOADING_LIMIT_S
from epiref.running.host import Host, Hosted, scratch_folder
from epiref.running.scripts import results
from epiref.running.scripts.definitions import Definition, parse_definition
from epiref.running.scripts.interpreter import Interpreter
from epiref.running.scripts.languages import Language, script_language

_R = TypeVar("_R")


@dataclass(frozen=True)
class Script(Hosted):
    """A stand-in for a script's function, whose host has an interpreter that has loaded it."""

    language: Language
    definition: Definition

    def possible_styles(self, calling: Calling) -> list[str]:
        """List the styles of call that the function's parameters allow."""
        styles = []
        if not self.why_unfit(calling, len(calling.names)):
            styles += ["scalars", "arrays"] if self.language.tries_arrays else ["scalars"]
        if not self.why_unfit(calling, len(calling.points)):
            styles += ["points"]
        return styles

    def why_unfit(self, calling: Calling, count: int) -> Unfit | None:
        """The reason why the function cannot take so many arguments from a pair, if any."""
        try:
            self.definition.call_text(self.language, ["x"] * count, calling.arg_texts, calling.gaps)
        except Unfit as error:
            return error
        return None


def from_script(target: str, file: str, name: str, calling: Calling) -> Method:
    """Load the function `name` of a file, and make a method of it."""
    if not name:
        raise EpirefError(f"name the function too, as in {file}:function")
    language, host = _new_host(target, file, name, calling)
    definition = host.run("function", _own_definition, LOADING_LIMIT_S)
    script = Script(host, "function", language, definition)
    return Method(name=target, function=script, calling=calling, spec=(target,))


def functions_in(file: str) -> list[Definition]:
    """List the functions that a file defines. The file is loaded, and so its top level is run."""
    _, host = _new_host(file, file, "", Calling())
    try:
        return list(host.run("function", _all_definitions, LOADING_LIMIT_S).values())
    finally:
        host.stop()


def _new_host(target: str, file: str, name: str, calling: Calling) -> tuple[Language, Host]:
    language = script_language(file)
    assert language
    if not Path(file).is_file():
        raise EpirefError(f"{target}: there is no file {file}")
    start = partial(Interpreter, language.command(), Path(file).absolute(), name, scratch_folder())
    load = partial(_load, start, language, file, name, calling)
    return language, Host(target, load, has_children=True)


class ScriptCaller(PythonCaller):
    """A caller that sends a batch of single pairs to the interpreter in one go."""

    def _run_in_host(
        self, task: Callable[..., _R], columns: Sequence[Floats], limit_s: float | None = None
    ) -> _R:
        return super()._run_in_host(partial(_run_with_script, task), columns, limit_s)


def caller_type(function: Function) -> type[PythonCaller]:
    """The kind of caller for a function in Python or in a script."""
    return ScriptCaller if isinstance(function, Script) else PythonCaller


# The rest runs in the host.


@dataclass(frozen=True)
class _LoadedFunction:
    """A function in an interpreter, which can be called with arrays as if it were in Python."""

    interpreter: Interpreter
    language: Language
    definitions: dict[str, Definition]
    name: str
    calling: Calling
    marker: Marker = field(default_factory=lambda: memoryview(bytearray(8)).cast("q"))

    def __call__(self, *arguments: Any) -> results.Outputs:
        arrays = [np.asarray(each) for each in arguments]
        shape = None  # of the pairs, unless the arguments are two tables of points
        if self.calling.call != "matrix":
            shape = np.broadcast_shapes(*(each.shape for each in arrays))
        if shape and len(shape) == 2 and not self.language.broadcasts:
            arrays = [np.broadcast_to(each, shape).flatten() for each in arrays]  # as `outer` does
            shape = arrays[0].shape
        way = "once" if self.calling.call else "strict"
        lines, numbers = self._run(way, arrays, range(len(arrays)))
        return results.result_of_arrays(lines[0], numbers, shape)

    def answered_ahead(self, columns: Sequence[Floats], style: str) -> Function:
        """Make a call for each pair, and return a function that gives their results in turn."""
        groups = self.calling.points if style == "points" else range(len(columns))
        outcomes = results.results_of_pairs(*self._run("each", columns, groups))

        def next_result(*arguments: Any) -> results.Outputs:
            outcome = next(outcomes)
            if isinstance(outcome, results.Raised):
                raise outcome
            return outcome

        return next_result

    def _run(
        self, way: str, arguments: Sequence[Floats], groups: Sequence[int | slice]
    ) -> tuple[list[str], Floats]:
        """Run a batch. Each group is an argument of the function, and a slice is a point."""
        language, calling = self.language, self.calling
        texts = []
        for number, values in enumerate(arguments, 1):
            text = language.argument.format(number)
            texts.append(language.integer.format(text) if values.dtype.kind == "i" else text)
        coordinates = [
            language.vector.format(", ".join(texts[x])) if isinstance(x, slice) else texts[x]
            for x in groups
        ]
        definition = self.definitions[self.name]
        call = definition.call_text(language, coordinates, calling.arg_texts, calling.gaps)
        return self.interpreter.run(way, language.function.format(call), arguments, self.marker)


def _load(
    start: Callable[[], Interpreter], language: Language, file: str, name: str, calling: Calling
) -> Method:
    """Start an interpreter on a file. An error there matters only if the function is missing."""
    interpreter = start()
    lines, errors = interpreter.loading_reply, _loading_errors(interpreter)
    found = (parse_definition(line) for line in lines if not line.startswith("!"))
    definitions = {each.name: each for each in found}
    is_missing = name not in definitions if name else not definitions
    if is_missing and errors:
        wanted = f"no function {name!r}" if name else "no function"
        raise EpirefError(f"{file} defines {wanted}, and loading it raised {errors[0]}")
    if is_missing and name:
        if not definitions:
            raise EpirefError(f"{file} defines no function")
        raise unknown(f"function of {file}:", name, definitions)
    if name:
        _refuse_unknown_arguments(definitions[name], calling)
    function = _LoadedFunction(interpreter, language, definitions, name, calling)
    return Method(name=name, function=function)


def _refuse_unknown_arguments(definition: Definition, calling: Calling) -> None:
    if any(each.takes_the_rest for each in definition.parameters):
        return
    for name in calling.arg_texts:
        if name not in definition.parameter_names:
            raise unknown(f"argument of {definition.name}:", name, definition.parameter_names)


def _loading_errors(interpreter: Interpreter) -> list[str]:
    lines = interpreter.loading_reply
    return [results.on_one_line(line[1:]) for line in lines if line.startswith("!")]


def _own_definition(function: Any, marker: Marker) -> Definition:
    """Return the function's definition, and tell of the errors that loading passed over."""
    for error in _loading_errors(function.interpreter):
        print(f"epiref: went on loading the file of {function.name} after it raised {error}")
    return _all_definitions(function, marker)[function.name]


def _all_definitions(function: Any, marker: Marker) -> dict[str, Definition]:
    return dict(function.definitions)


def _run_with_script(
    task: Callable[..., _R], batch: Any, function: _LoadedFunction, marker: Marker
) -> _R:
    """Run a task of `PythonCaller` on its batch, with single pairs answered all at once."""
    function = replace(function, calling=batch.calling, marker=marker)
    if batch.style in IN_BULK:
        return task(batch, function, marker)
    return task(batch, function.answered_ahead(batch.arguments, batch.style), marker)
