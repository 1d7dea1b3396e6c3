"""From Python, an option may come as a list, a path or a mapping. Each is stored in one form."""

import ast
import os
import shlex
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epiref.errors import EpirefError


def _joined(joint: str, value: object) -> str:
    if isinstance(value, list | tuple):
        value = joint.join(str(part).removesuffix(".0") for part in value)
    return str(value).replace(" ", "")


def _several(value: Any) -> tuple[str, ...]:
    is_one = isinstance(value, str | os.PathLike)
    return tuple(map(str, [value] if is_one else value or ()))


def _assignments(value: Any) -> tuple[str, ...]:
    """NAME=VALUE for each argument, from such texts or from a mapping."""
    if isinstance(value, Mapping):
        value = [f"{name}={_as_literal(name, each)}" for name, each in value.items()]
    texts = _several(value)
    names = [text.partition("=")[0] for text in texts]
    for name, text in zip(names, texts, strict=True):
        if not name or "=" not in text:
            raise EpirefError(f"--arg {text!r} is not NAME=VALUE, such as n=1")
        if names.count(name) > 1:
            raise EpirefError(f"--arg gives {name} twice")
    return texts


def _as_literal(name: str, value: object) -> str:
    """A baseline stores it as text, and a replay line shows it."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    try:
        ast.literal_eval(text)
    except (SyntaxError, ValueError):
        raise EpirefError(
            f"arg {name}={text:.40} is no plain number, string or tuple; use functools.partial"
        ) from None
    return text


STORED_FORMS: dict[str, Callable[[Any], object]] = {
    "order": lambda value: _joined(",", value),
    "longitudes": lambda value: _joined(":", value),
    "pick": lambda value: ",".join(map(str, value)) if isinstance(value, list | tuple) else value,
    "arg": _assignments,
    "link": _several,
    "build_flags": lambda value: value if isinstance(value, str) else shlex.join(_several(value)),
}
