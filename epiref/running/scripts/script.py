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
from epiref.plugins.signature import Calling, Pick, Unfit
from epiref.processes.child import Marker
from epiref.running.calling import IN_BULK, PythonCaller
from epiref.running.failures import LOADING_LIMIT_S
from epiref.running.host import Host, Hosted, scratch_folder
from epiref.running.scripts import results
from epiref.running.scripts.definitions import Definition, literal, parse_definition
from epiref.running.scripts.interpreter import Interpreter
from epiref.running.scripts.languages import Language, script_language

_R = TypeVar("_R")


@dataclass(frozen=True)
class Script(Hosted):
    """A stand-in for a script's function, whose host has an interpreter that has loaded it."""

    language: Language
    definition: Definition
    setup: Definition | None  # the function of --setup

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
        values = _own_values(self.definition, self.setup, calling)
        try:
            self.definition.call_text(self.language, ["x"] * count, values, calling.gaps)
        except Unfit as error:
            return error
        return None


def from_script(target: str, file: str, name: str, calling: Calling) -> Method:
    """Load the function `name` of a file, and make a method of it."""
    if not name:
        raise EpirefError(f"name the function too, as in {file}:function")
    language, host = _new_host(target, file, name, calling)
    definitions = host.run("function", _definitions_with_errors_printed, LOADING_LIMIT_S)
    script = Script(host, "function", language, definitions[name], definitions.get(calling.setup))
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
    path, scratch = Path(file).absolute(), scratch_folder()
    start = partial(Interpreter, language.command(), path, name, calling.setup, scratch)
    load = partial(_load, start, language, file, name, calling)
    return language, Host(target, load, has_children=True)


def _setup_values(setup: Definition, calling: Calling) -> dict[str, str]:
    """The texts of --arg that go to the setup: by its parameters' names, or as `setup.name`."""
    texts, prefix = calling.arg_texts, f"{setup.name}."
    values = {name: texts[name] for name in texts if name in setup.parameter_names}
    return values | {x.removeprefix(prefix): texts[x] for x in texts if x.startswith(prefix)}


def _own_values(function: Definition, setup: Definition | None, calling: Calling) -> dict[str, str]:
    """The texts of --arg that go to the function: all but those that only the setup takes."""
    values = {}
    for name, text in calling.arg_texts.items():
        for_setup = setup and (name in setup.parameter_names or name.startswith(f"{setup.name}."))
        if name in function.parameter_names or not for_setup:
            values[name] = text
    return values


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
    picks: tuple[Pick, ...] = (None,)  # the items of its result that will be read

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

    def run_setup(self) -> None:
        """Call the function of --setup, and refuse it if it fails."""
        language, setup = self.language, self.definitions[self.calling.setup]
        values = _setup_values(setup, self.calling)
        _refuse_unknown_arguments(setup, values)
        call = setup.call_text(language, [], values)
        statement = language.statement.format(call=call, quoted=literal(language, call + ";"))
        source = language.function.format(statement)
        (line,), _ = self.interpreter.run("once", source, [np.zeros(1)], self.marker)
        if line.startswith("!"):
            raise EpirefError(f"--setup {setup.name}: it {results.Raised(line[1:]).reason}")

    def _run(
        self, way: str, arguments: Sequence[Floats], groups: Sequence[int | slice]
    ) -> tuple[list[str], Floats]:
        """Run a batch. Each group is an argument of the function, and a slice is a point."""
        language, calling = self.language, self.calling
        texts = []
        for number, array in enumerate(arguments, 1):
            text = language.argument.format(number)
            texts.append(language.integer.format(text) if array.dtype.kind == "i" else text)
        coordinates = [
            language.vector.format(", ".join(texts[x])) if isinstance(x, slice) else texts[x]
            for x in groups
        ]
        definition = self.definitions[self.name]
        values = _own_values(definition, self.definitions.get(calling.setup), calling)
        call = definition.call_text(language, coordinates, values, calling.gaps)
        needed = max(map(definition.outputs_needed_for, self.picks))
        source = language.function.format(call)
        return self.interpreter.run(way, source, arguments, self.marker, needed)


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
    if calling.setup and calling.setup not in definitions:
        raise unknown(f"--setup in {file}:", calling.setup, definitions)
    function = _LoadedFunction(interpreter, language, definitions, name, calling)
    if name:
        values = _own_values(definitions[name], definitions.get(calling.setup), calling)
        _refuse_unknown_arguments(definitions[name], values)
    if calling.setup:
        function.run_setup()
    return Method(name=name, function=function)


def _refuse_unknown_arguments(definition: Definition, values: dict[str, str]) -> None:
    if any(each.takes_the_rest for each in definition.parameters):
        return
    for name in values:
        if name not in definition.parameter_names:
            raise unknown(f"argument of {definition.name}:", name, definition.parameter_names)


def _loading_errors(interpreter: Interpreter) -> list[str]:
    lines = interpreter.loading_reply
    return [results.on_one_line(line[1:]) for line in lines if line.startswith("!")]


def _definitions_with_errors_printed(function: Any, marker: Marker) -> dict[str, Definition]:
    """Return the file's functions, and tell of the errors that loading passed over."""
    for error in _loading_errors(function.interpreter):
        print(f"epiref: went on loading the file of {function.name} after it raised {error}")
    return _all_definitions(function, marker)


def _all_definitions(function: Any, marker: Marker) -> dict[str, Definition]:
    return dict(function.definitions)


def _run_with_script(
    task: Callable[..., _R], batch: Any, function: _LoadedFunction, marker: Marker
) -> _R:
    """Run a task of `PythonCaller` on its batch, with single pairs answered all at once."""
    function = replace(function, calling=batch.calling, marker=marker, picks=batch.picks)
    if batch.style in IN_BULK:
        return task(batch, function, marker)
    return task(batch, function.answered_ahead(batch.arguments, batch.style), marker)
