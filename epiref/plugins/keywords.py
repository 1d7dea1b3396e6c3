"""Giving a Python function the values of --arg, and passing over the `_` in its order."""

import ast
import inspect
from functools import partial
from typing import Any

from epiref.errors import EpirefError, unknown
from epiref.plugins.method import Function
from epiref.plugins.signature import Calling


def with_keywords(function: Function, name: str, calling: Calling) -> Function:
    """The function, with only the coordinates left to give."""
    fixed = {key: _literal(text) for key, text in calling.arg_texts.items()}
    if not fixed and not calling.gaps:
        return function
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled, with no signature to read
        if calling.gaps:
            raise EpirefError(f"{name} has no signature, so _ in the order has no name") from None
        return partial(function, **fixed)
    _refuse_unknown(fixed, name, signature)
    positional = [p for p in signature.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    fixed = _defaults(positional, fixed, name, calling) | fixed
    places = [(place, p.name) for place, p in enumerate(positional) if p.name in fixed]

    def with_the_rest(*coordinates: Any, **more: Any) -> Any:
        arguments, keywords = list(coordinates), fixed | more
        for place, key in places:
            if place <= len(arguments):
                arguments.insert(place, keywords.pop(key))
        return function(*arguments, **keywords)

    free = [p for p in signature.parameters.values() if p.name not in fixed]
    vars(with_the_rest)["__signature__"] = signature.replace(parameters=free)
    return with_the_rest


def _literal(text: str) -> Any:
    """A number, True, None, a tuple and so on; or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text


def _refuse_unknown(fixed: dict[str, Any], name: str, signature: inspect.Signature) -> None:
    if any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        return
    for key in fixed:
        if key not in signature.parameters:
            raise unknown(f"argument of {name}:", key, signature.parameters)


def _defaults(
    positional: list[inspect.Parameter], fixed: dict[str, Any], name: str, calling: Calling
) -> dict[str, Any]:
    """For each `_` that --arg gives no value, the function's own."""
    if calling.gaps and calling.gaps[-1] >= len(positional):
        raise EpirefError(f"{name} has too few arguments for {calling.order}")
    passed_over = [positional[place] for place in calling.gaps]
    for each in passed_over:
        if each.default is each.empty and each.name not in fixed:
            raise EpirefError(f"{name} needs a value for {each.name}; give --arg {each.name}=VALUE")
    return {each.name: each.default for each in passed_over}
