"""The one exception that bad input raises."""

import difflib
from collections.abc import Iterable


class EpirefError(ValueError):
    """Bad input or usage. The message names the bad value and the rule that it breaks."""


def unknown(what: str, name: object, choices: Iterable[str]) -> EpirefError:
    """The error for a name that is not among the choices."""
    choices = list(choices)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return EpirefError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")


def summarise(error: BaseException) -> str:
    """Someone else's exception on one short line."""
    text = " ".join(str(error).split())[:200]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
