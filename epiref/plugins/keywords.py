"""Giving a Python function the values of --arg, and skipping each `_` in its order."""

import ast
import inspect
from functools import partial
from typing import Any

from epiref.errors import EpirefError, unknown
from epiref.plugins.method import Function
from epiref.plugins.signature import Calling


def with_keywords(function: Function, name: str, calling: Calling) -> Function:
    """Wrap a function so that only the coordinates are left to give."""
    fixed = {key: _parse_value(text) for key, text in calling.arg_texts.items()}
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
