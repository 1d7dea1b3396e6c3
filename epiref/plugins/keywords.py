"""Giving a Python function the values of --arg, and skipping each `_` in its order."""

import ast
import inspect
from functools import partial, wraps
from typing import Any

from epiref.errors import EpirefError, unknown
from epiref.plugins.method import Function
from epiref.plugins.signature import Calling


def with_keywords(function: Function, name: str, calling: Calling) -> Function:
    """Wrap a function so that only the coordinates are left to give."""
    fixed = {key: _parse_value(text) for key, text in calling.arg_texts.items()}
    if calling.setup:
        function, fixed = _with_setup(function, name, calling.setup, fixed)
    if not fixed and not calling.gaps:
        return function
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled, with no signature to read
        if calling.gaps:
            raise EpirefError(f"{name} has no signature, so _ in the order has no name") from None
        return partial(function, **fixed)
    _refuse_unknown_names(fixed, name, signature)
    positional = [p for p in signature.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    fixed = _defaults_of_gaps(positional, fixed, name, calling) | fixed
    places = [(place, p.name) for place, p in enumerate(positional) if p.name in fixed]

    def with_fixed_arguments(*coordinates: Any, **more: Any) -> Any:
        arguments, keywords = list(coordinates), fixed | more
        for place, key in places:
            if place <= len(arguments):
                arguments.insert(place, keywords.pop(key))
        return function(*arguments, **keywords)

    free = [p for p in signature.parameters.values() if p.name not in fixed]
    vars(with_fixed_arguments)["__signature__"] = signature.replace(parameters=free)
    return with_fixed_arguments


def _with_setup(
    function: Function, name: str, setup_name: str, fixed: dict[str, Any]
) -> tuple[Function, dict[str, Any]]:
    """Wrap a function so that its first call in each process is preceded by that of --setup.

    Also return the values of --arg that are left for the function itself.
    """
    setup = getattr(inspect.unwrap(function), "__globals__", {}).get(setup_name)
    if not callable(setup):
        raise EpirefError(f"--setup {setup_name}: the module of {name} has no such function")
    own_names, setup_names = (inspect.signature(x).parameters for x in (function, setup))
    values, left = {}, {}
    for key, value in fixed.items():
        argument = key.removeprefix(f"{setup_name}.")
        if argument in setup_names:
            values[argument] = value
        if argument not in setup_names or key in own_names:
            left[key] = value
    pending = [partial(setup, **values)]

    @wraps(function)
    def after_setup(*arguments: Any, **keywords: Any) -> Any:
        if pending:
            pending[0]()
            pending.clear()
        return function(*arguments, **keywords)

    return after_setup, left


def _parse_value(text: str) -> Any:
    """Read text as a Python value, such as a number or a tuple, or else keep the text."""
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text


def _refuse_unknown_names(fixed: dict[str, Any], name: str, signature: inspect.Signature) -> None:
    if any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        return
    for key in fixed:
        if key not in signature.parameters:
            raise unknown(f"argument of {name}:", key, signature.parameters)


def _defaults_of_gaps(
    positional: list[inspect.Parameter], fixed: dict[str, Any], name: str, calling: Calling
) -> dict[str, Any]:
    """Collect the function's own default for each `_` in the order that --arg does not give."""
    if calling.gaps and calling.gaps[-1] >= len(positional):
        raise EpirefError(f"{name} has too few arguments for {calling.order}")
    passed_over = [positional[place] for place in calling.gaps]
    for each in passed_over:
        if each.default is each.empty and each.name not in fixed:
            raise EpirefError(f"{name} needs a value for {each.name}; give --arg {each.name}=VALUE")
    return {each.name: each.default for each in passed_over}
