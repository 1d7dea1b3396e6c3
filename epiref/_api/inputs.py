"""What the Python functions share: reading the code that a user names, and giving warnings."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from epiref.errors import EpirefError
from epiref.plugins.calling_options import shell_words
from epiref.plugins.method import Target
from epiref.plugins.signature import Calling

Command: TypeAlias = str | os.PathLike[str] | Sequence[str]  # a command line, a program, or words


class NamedCode(NamedTuple):
    """The code that a user named, as `foreign.resolve_all` and a `Request` take it."""

    methods: tuple[Target, ...]
    calling: Calling
    program: str | None


def named_code(
    method: Target | Sequence[Target] | None, command: Command | None, calling: Mapping[str, Any]
) -> NamedCode:
    """Read one method or several, a program's command, and the keywords for calling them."""
    if method is None:
        methods: tuple[Target, ...] = ()
    elif isinstance(method, Sequence) and not isinstance(method, str):
        methods = tuple(method)
    else:
        methods = (method,)
    program = None if command is None else shell_words(command)
    return NamedCode(methods, Calling.given_by("flag", calling), program)


def one_named_code(
    method: Target | None, command: Command | None, calling: Mapping[str, Any]
) -> NamedCode:
    """Read the one method, or else the one program, that a function works on."""
    if (method is None) == (command is None):
        raise EpirefError("give either a method, or command= for a program, and not both")
    return named_code([] if method is None else [method], command, calling)


def azimuth_bound(degrees: float | None, other_name: float | None) -> float | None:
    """The bound that `max_azimuth_error` or `max_azimuth_error_deg` gives."""
    if degrees is not None and other_name is not None:
        raise EpirefError("max_azimuth_error and max_azimuth_error_deg are one bound; give one")
    return other_name if degrees is None else degrees


def warn(message: str) -> None:
    warnings.warn(f"epiref: {message}", stacklevel=2)
