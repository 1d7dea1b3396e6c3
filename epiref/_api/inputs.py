"""What the commands' Python forms share: files or objects, methods and bounds."""

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from epiref.errors import EpirefError, unknown

if TYPE_CHECKING:
    from epiref.plugins.signature import Calling

Target: TypeAlias = str | Callable[..., Any]


def targets(method: Target | Sequence[Target] | None) -> list[Target]:
    if method is None:
        return []
    return (
        list(method) if isinstance(method, Sequence) and not isinstance(method, str) else [method]
    )


def azimuth_bound(degrees: float | None, other_name: float | None) -> float | None:
    """The bound that `max_azimuth_error` or `max_azimuth_error_deg` gives."""
    if degrees is not None and other_name is not None:
        raise EpirefError("max_azimuth_error and max_azimuth_error_deg are one bound; give one")
    return other_name if degrees is None else degrees


def property_names(require: Sequence[str]) -> tuple[str, ...]:
    return (require,) if isinstance(require, str) else tuple(require)


def calling_of(keywords: dict[str, Any]) -> "Calling":
    from dataclasses import fields

    from epiref.plugins.signature import Calling

    known = [field.name for field in fields(Calling)]
    if strange := [name for name in keywords if name not in known]:
        raise unknown("keyword", strange[0], known)
    return Calling(**keywords)


def warn(message: str) -> None:
    warnings.warn(f"epiref: {message}", stacklevel=2)
