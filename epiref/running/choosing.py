"""Choosing the one distance routine of a file that is named alone, as in `epiref audit delaz.f`."""

import ast
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from epiref.errors import EpirefError
from epiref.plugins import names
from epiref.plugins.quantities import DESTINATION, HYPOCENTRAL, Quantity
from epiref.plugins.signature import Calling
from epiref.running.host import scratch_folder
from epiref.running.scripts.definitions import Definition
from epiref.running.scripts.languages import script_language
from epiref.running.scripts.script import functions_in


class _Candidate(NamedTuple):
    """A function or a routine, as its file declares it."""

    name: str
    arguments: Sequence[str]
    required: Sequence[str]  # the arguments that it cannot be called without
    could_take_a_pair: bool  # as far as the number and the types of its arguments tell


def only_routine(file: str, calling: Calling) -> str:
    """Find the name of the file's one routine for the quantity that is asked for.

    The choice rests on declarations and names alone, so no other routine is ever called.

    Raises:
        EpirefError: if there is none, or if there are several. The message lists them.
    """
    if not Path(file).is_file():
        raise EpirefError(f"there is no file {file}")
    defined = _candidates(file, calling)
    possible = [each for each in defined if each.could_take_a_pair]
    if len(possible) > 1:
        possible = [each for each in possible if _may_give(calling.judged, each)] or possible
    if len(possible) > 1:
        possible = [each for each in possible if not each.name.startswith("_")] or possible
    telling = [each for each in possible if _has_telling_names(each)]
    if len(possible) == 1 or len(telling) == 1:
        return (telling or possible)[0].name
    if possible:
        choices = ", ".join(f"{file}:{each.name}" for each in possible)
        raise EpirefError(
            f"{file} has {len(possible)} routines that could give a {calling.judged.words}. "
            f"Name one: {choices}"
        )
    listed = ", ".join(each.name for each in defined[:40]) or "none"
    raise EpirefError(
        f"{file} has no routine that takes two points (its routines: {listed}). Name one as "
        f"{file}:ROUTINE, or run a main program with --command"
    )


def _candidates(file: str, calling: Calling) -> list[_Candidate]:
    if file.endswith(".py"):
        return _python_functions(file)
    if script_language(file):
        return [_script_function(each) for each in functions_in(file)]
    from epiref.compiled.building import routines_in

    found = []
    for routine in routines_in(file, calling, scratch_folder()):
        reals = [each.name for each in routine.arguments if each.kind == "real"]
        has_room_for_a_result = bool(routine.result) or len(reals) > 4
        found.append(_Candidate(routine.name, reals, (), len(reals) >= 4 and has_room_for_a_result))
    return found


def _script_function(definition: Definition) -> _Candidate:
    parameters = definition.parameters
    required = [each.name for each in parameters if not each.has_default]
    if parameters and parameters[0].takes_the_rest:  # as in distance(varargin)
        return _Candidate(definition.name, (), (), could_take_a_pair=True)
    return _function(definition.name, definition.parameter_names, required)


def _python_functions(file: str) -> list[_Candidate]:
    try:
        module = ast.parse(Path(file).read_bytes(), file)
    except (SyntaxError, ValueError) as error:
        raise EpirefError(f"cannot import {file}: {error}") from None
    found = {}
    for node in module.body:
        if isinstance(node, ast.FunctionDef):
            found[node.name] = _function(node.name, *_python_arguments(node.args))
        # Most classes only hold values, so one counts only if it is named for a distance.
        elif isinstance(node, ast.ClassDef) and names.read_function_name(node.name).is_distance:
            for member in node.body:
                if isinstance(member, ast.FunctionDef) and member.name == "__init__":
                    arguments, required = _python_arguments(member.args)
                    found[node.name] = _function(node.name, arguments[1:], required[1:])
    return list(found.values())


def _python_arguments(declared: ast.arguments) -> tuple[list[str], list[str]]:
    """List the names of all of a function's arguments, and of those that it needs by position."""
    positional = [each.arg for each in (*declared.posonlyargs, *declared.args)]
    required = positional[: len(positional) - len(declared.defaults)]
    return [*positional, *(each.arg for each in declared.kwonlyargs)], required


def _function(name: str, arguments: Sequence[str], required: Sequence[str]) -> _Candidate:
    """Describe a function, which may take four numbers or else two points."""
    is_named_so = names.read_function_name(name).is_distance
    takes_two_points = len(required) == 2 and (is_named_so or names.are_points(required))
    return _Candidate(name, arguments, required, len(arguments) >= 4 or takes_two_points)


def _may_give(quantity: Quantity, candidate: _Candidate) -> bool:
    """Whether a routine's names leave it possible that it gives this quantity."""
    two_points = names.read_two_points(candidate.arguments)
    if not two_points and names.read_departure(candidate.arguments):
        return quantity == DESTINATION
    coordinates = list(filter(names.axis_named, candidate.arguments))
    if not two_points and len(coordinates) == 1:  # as in km_per_degree(lat, a, f, unit)
        return False
    required = names.read_two_points(candidate.required)
    if required and any(role.startswith("depth") for role in required.roles.values()):
        return quantity == HYPOCENTRAL
    kind = names.read_function_name(candidate.name).kind
    if quantity.is_direction:
        results = map(names.read_result_name, candidate.arguments)
        return kind in ("direction", "unknown") or any(x.kind == "direction" for x in results)
    return kind not in ("direction", "other")


def _has_telling_names(candidate: _Candidate) -> bool:
    """Whether a routine is named as a distance, or its arguments as coordinates."""
    if names.read_function_name(candidate.name).is_distance:
        return True
    return any(map(names.axis_named, candidate.arguments)) or bool(
        names.read_two_points(candidate.arguments)
    )
