"""The containers that code's names lead to: what it keeps there, and its own names for `math`."""

import io
import logging
import operator
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import CodeType, FrameType, ModuleType
from typing import Any

import numpy as np

from epiref.proof.traces import Refusal
from epiref.proof.tracing import containers
from epiref.proof.tracing.containers import ABSENT
from epiref.proof.tracing.patching import CachedFunction, CachedPatch, Patch, patched, with_patches
from epiref.proof.tracing.paths import Refused, Untraceable
from epiref.proof.tracing.symbols import Symbol

_PLAIN = (str, bytes, int, float, complex, np.generic, type(None))
NOT_LOOKED_INTO = (*_PLAIN, Symbol, Patch, CodeType, FrameType, io.IOBase, logging.Logger)
_MOVES_ON_UNSEEN = (Iterator, random.Random, np.random.Generator, np.random.RandomState)


@dataclass
class _Container:
    holder: Any
    contents: dict[Any, Any]  # as last seen
    code: CodeType  # which leads to it
    name: str | None  # by which it does so; None for a module's own names

    def changes(self) -> list[tuple["_Container", Any, Any, Any]]:
        """Each key whose value has changed since it was last seen, with the old and the new."""
        before, now = self.contents, containers.contents(self.holder) or {}
        self.contents = now
        values = ((key, before.get(key, ABSENT), now.get(key, ABSENT)) for key in before | now)
        return [(self, key, old, new) for key, old, new in values if not _is_same(old, new)]


class Memory:
    """A place may be filled once, and only with the same value whichever pair comes first.

    A first call must fill all such places or none. Later calls then find them empty or full, and
    both are traced.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._containers: list[_Container] = []
        self.seen: dict[int, Any] = {}  # by id
        self._entered: set[CodeType] = set()
        self._cached: set[CodeType | None] = set()  # of the functions under `functools.cache`
        self._at_first: dict[tuple[int, Any], tuple[Any, Any]] = {}  # the holder, and its value
        self._filled_with: dict[tuple[int, Any], Any] = {}
        self._refusal: Refusal | None = None
        self._modules: dict[ModuleType, None] = {}
        self._unpatched: list[tuple[Any, Any, Any]] | None = None  # while patches are in place

    @property
    def was_filled(self) -> bool:
        return bool(self._filled_with)

    def note_call(self, frame: FrameType) -> None:
        """Look at what a function names, before it first runs."""
        code, names = frame.f_code, frame.f_globals
        if code not in self._entered:
            self._entered.add(code)
            self._hold(names, code, None)
            self._look_into(self._function, code, code.co_name)
            self._look_into(code.co_consts, code, code.co_name)
            for name in code.co_names:
                self._look_into(names.get(name, sys.modules.get(name)), code, name)
                for module in list(self._modules):
                    self._look_into(vars(module).get(name), code, name)

    @contextmanager
    def patched(self) -> Iterator[None]:
        """Functions take stand-ins, in these containers and in any that are found later."""
        unpatched = self._unpatched = []
        try:
            for container in self._containers:
                self._patch(container)
            with patched():
                yield
        finally:
            self._unpatched = None
            self.restore()
            for holder, key, value in unpatched:
                containers.put(holder, key, value)

    def _patch(self, container: _Container) -> None:
        for key, value in container.contents.items():
            if self._unpatched is not None and (patch := with_patches(value)) is not value:
                self._unpatched.append((container.holder, key, value))
                containers.put(container.holder, key, patch)
                container.contents[key] = patch

    def note_return(self, code: CodeType, value: Any) -> None:
        """What `functools.cache` is about to keep can be changed later."""
        if code in self._cached:
            self._look_into(value, code, code.co_name)

    def _hold(self, value: Any, code: CodeType, name: str | None) -> bool:
        """Note what is in an object, and say whether it is new."""
        if id(value) in self.seen:
            return False
        self.seen[id(value)] = value
        if (contents := containers.contents(value)) is not None:
            self._containers.append(_Container(value, contents, code, name))
            self._patch(self._containers[-1])
        if issubclass(type(value), _MOVES_ON_UNSEEN):
            self._refusal = self._refusal or _keeps_state(code, name)
        if type(value) is CachedFunction:
            self._cached.add(getattr(value.__wrapped__, "__code__", None))
        return True

    def _look_into(self, root: Any, code: CodeType, name: str) -> None:
        """Of a module, only what the code names is looked into."""
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if type(value) is CachedPatch:
                waiting.append(value.cached)
            elif issubclass(type(value), ModuleType):
                if value not in self._modules and containers.is_users(value):
                    self._modules[value] = None
                    self._hold(vars(value), code, None)
                    waiting += map(vars(value).get, code.co_names)
            elif not issubclass(type(value), NOT_LOOKED_INTO) and self._hold(value, code, name):
                waiting += containers.members(value)

    def check(self, *, may_fill: bool = True, first_call: bool = False) -> None:
        """Note what a call has changed, and raise `Refused` unless it only filled a cache."""
        changes = [change for each in list(self._containers) for change in each.changes()]
        for container, key, old, new in changes:
            place, digest = (id(container.holder), key), _digest(new)
            self._at_first.setdefault(place, (container.holder, old))
            same = self._filled_with.setdefault(place, digest) == digest
            in_part = first_call and len(changes) < len(self._filled_with)
            if not same or in_part or not may_fill:
                raise Refused(_keeps_state(container.code, container.name or key))
            if not first_call:  # what a first call has made is about to be dropped
                self._look_into(new, container.code, container.name or key)
        if self._refusal:
            raise Refused(self._refusal)

    def restore(self) -> None:
        """Put all back as it was before the first call."""
        for (_, key), (holder, value) in self._at_first.items():
            containers.put(holder, key, value)
        for container in self._containers:
            container.contents = containers.contents(container.holder) or {}


def _keeps_state(code: CodeType, name: str | None) -> Refusal:
    reason = f"it keeps state from one call to the next, in `{name}`"
    return Refusal(reason, code.co_filename, code.co_firstlineno)


def _is_same(old: Any, new: Any) -> bool:
    if old is new or type(old) is not type(new):
        return old is new
    if type(old) is tuple and len(old) == len(new):
        return all(map(operator.is_, old, new)) or all(map(_is_same, old, new))
    return issubclass(type(old), _PLAIN) and pickle.dumps(old) == pickle.dumps(new)


def _digest(value: Any) -> Any:
    """Equal for equal values. What cannot be pickled, as a stand-in cannot, equals nothing."""
    if value is ABSENT or type(value) is ModuleType:
        return value
    try:
        return pickle.dumps(value)
    except (Exception, Untraceable):
        return object()
