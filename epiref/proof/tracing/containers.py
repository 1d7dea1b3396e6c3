"""Reading and resetting whatever can hold a value: a dict, a list, an array, a class, a closure."""

import gc
import sys
from collections.abc import MutableSequence
from contextlib import suppress
from types import CellType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from epiref.proof.tracing.patching import BUILT_INS, CachedFunction
from epiref.proof.tracing.paths import is_users_code

ABSENT = object()


def contents(holder: Any) -> dict[Any, Any] | None:
    """What can be changed in an object, by key; None if nothing can."""
    if issubclass(type(holder), np.ndarray):
        return {...: holder.tobytes()}
    if issubclass(type(holder), MutableSequence | set):
        return {...: tuple(holder)}
    if issubclass(type(holder), dict):
        return {key: value for key, value in holder.items() if _is_state(holder, key, value)}
    if issubclass(type(holder), type):
        names = vars(holder) if is_users(sys.modules.get(holder.__module__)) else {}
        return {key: value for key, value in names.items() if _is_state({}, key, value)} or None
    return slots(holder) or None


def is_users(module: ModuleType | None) -> bool:
    return module is None or is_users_code(getattr(module, "__file__", None) or __file__)


def _is_state(names: dict[Any, Any], key: Any, value: Any) -> bool:
    """Not so are Python's own bookkeeping, a package's modules, and our stand-in built-ins."""
    if type(key) is not str:
        return True
    if type(value) is ModuleType:
        return value.__name__ != f"{names.get('__name__')}.{key}"
    bookkeeping = key in ("__warningregistry__", "__builtins__", "__slotnames__", "_abc_impl")
    return not bookkeeping and value is not BUILT_INS.get(key, ABSENT)


def slots(holder: Any) -> dict[str, Any]:
    """The attributes that an object keeps outside its `__dict__`."""
    return {name: _attribute(holder, name) for name in _slot_names(holder)}


def _slot_names(value: Any) -> list[str]:
    if type(value) is CellType:
        return ["cell_contents"]
    if type(value) is FunctionType:
        return ["__defaults__"]
    kinds = [kind for kind in type(value).__mro__ if "__slots__" in vars(kind)]
    return [name for k in kinds for name, x in vars(k).items() if type(x) is MemberDescriptorType]


def _attribute(holder: Any, name: str) -> Any:
    with suppress(AttributeError, ValueError):  # the second is for an empty cell
        return getattr(holder, name)
    return ABSENT


def members(value: Any) -> list[Any]:
    """The objects that an object leads to, but not a function's globals."""
    if type(value) is FunctionType:
        return [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]
    if issubclass(type(value), type):
        return [*(contents(value) or {}).values(), *value.__bases__]
    parts = gc.get_referents(value)
    if issubclass(type(value), np.ndarray) and value.dtype == object:  # numpy hides these from gc
        parts += value.flat
    if type(value) is CachedFunction:  # its own dict is not to be reset, but what is in it may be
        return [x for part in parts for x in (part.values() if type(part) is dict else [part])]
    with suppress(AttributeError):
        parts.append(object.__getattribute__(value, "__dict__"))
    return parts


def put(holder: Any, key: Any, value: Any) -> None:
    """Give an object back one of its `contents`."""
    if isinstance(holder, np.ndarray):
        if holder.dtype != object:
            holder[...] = np.frombuffer(value, holder.dtype).reshape(holder.shape)
    elif isinstance(holder, MutableSequence | set):
        while holder:
            holder.pop()
        (holder.update if isinstance(holder, set) else holder.extend)(value)
    elif isinstance(holder, dict):
        holder[key] = value
        if value is ABSENT:
            del holder[key]
    else:
        kind = type if isinstance(holder, type) else object
        kind.__setattr__(holder, key, value)
        if value is ABSENT:
            kind.__delattr__(holder, key)
