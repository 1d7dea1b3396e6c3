"""What the commands' Python forms share: files or objects, and methods."""

import os
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from epiref.errors import unknown

if TYPE_CHECKING:
    from epiref.plugins.signature import Calling

Target: TypeAlias = str | Callable[..., Any]
Input: TypeAlias = str | os.PathLike[str] | Any  # or an ObsPy object, or a table of columns


def targets(method: Target | Sequence[Target] | None) -> list[Target]:
    if method is None:
        return []
    return (
        list(method) if isinstance(method, Sequence) and not isinstance(method, str) else [method]
    )


def calling_of(keywords: dict[str, Any]) -> "Calling":
    from dataclasses import fields

    from epiref.plugins.signature import Calling

    known = [field.name for field in fields(Calling)]
    if strange := [name for name in keywords if name not in known]:
        raise unknown("keyword", strange[0], known)
    return Calling(**keywords)


def warn(message: str) -> None:
    warnings.warn(f"epiref: {message}", stacklevel=2)
