"""Calling a compiled routine on pairs. The routine is loaded in a host, as Python code is."""

import ctypes
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from epiref.compiled.interface import Interface
from epiref.compiled.loop import Loop
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    DESTINATION,
)
from epiref.plugins.signature import Calling, Pick
from epiref.processes.child import Lost, Marker
from epiref.running import destinations, failures, printed
from epiref.running.answers import Answers, BatchFailed
from epiref.running.host import Host, Hosted, run_in_host, scratch_folder

if TYPE_CHECKING:
    from epiref.compiled.building import Build

RETURNED = 0  # the pick for the return value
_STRING_ROOM = 4096
_BLANK_LENGTH = 256  # of a string that --arg does not give
_UNDEFINED = re.compile(r"symbol lookup error: .*undefined symbol: (\w+)")


@dataclass(frozen=True)
class Routine(Hosted):
    """A stand-in for a compiled routine, whose host has loaded its library."""

    name: str
    build: "Build"

    @classmethod
    def in_new_host(cls, name: str, build: "Build", log: str | None = None) -> "Routine":
        return cls(Host(name, partial(_load, name, build), log), "function", name, build)

    @property
    def interface(self) -> Interface:
        return self.build.interface


def _load(name: str, build: "Build") -> Method:
    return Method(name=name, function=Loop(build.libraries))


def from_routine(target: str, file: str, name: str, calling: Calling) -> Method:
    from epiref.compiled.building import build

    if calling.call:
        raise EpirefError("--call is for Python functions; a routine is called for each pair")
    built = build(file, name, calling, scratch_folder())
    built.interface.given(calling)  # which refuses a bad --arg
    routine = Routine.in_new_host(target, built)
    return Method(name=target, function=routine, calling=calling, spec=(target,))


@dataclass(frozen=True)
class Call:
    """The arguments for some pairs. Any that has no value starts each call at zero, or blank."""

    interface: Interface
    numbers: Mapping[str, Floats | float]
    texts: Mapping[str, str]
    absent: Set[str]  # optional arguments that are left out
    pairs: int
    setup: "Call | None" = None  # made first, if its host has not made it yet
    stack_filler: int | None = None  # a byte that fills the stack before each pair

    @classmethod
    def of(cls, interface: Interface, values: Mapping[str, Any], pairs: int) -> "Call":
        texts = {name: value for name, value in values.items() if isinstance(value, str)}
        absent = {name for name, value in values.items() if value is None}
        numbers = {name: value for name, value in values.items() if name not in {*texts, *absent}}
        return cls(interface, numbers, texts, absent, pairs)

    def with_setup(self, calling: Calling) -> "Call":
        """The same call, after that of the routine of --setup if there is one."""
        if not self.interface.setup:
            return self
        values = self.interface.setup_values(calling)
        return replace(self, setup=Call.of(self.interface.setup, values, 1))

    def table(self) -> Floats:
        """Lay out the values for the C loop: a row for each argument, a column for each pair."""
        table = np.zeros((len(self.interface.cells) + 1, self.pairs))
        for row, cell in enumerate(self.interface.cells):
            if self.interface.parameters[cell.place].kind == "hidden":
                table[row] = self._hidden_value(cell.name[1:])  # _radius or .radius is for radius
            elif cell.name in self.numbers:
                table[row] = self.numbers[cell.name]
        return table

    def _hidden_value(self, name: str) -> int:
        """The value of a hidden argument: a string's length, or 1 if a value is present."""
        if any(each.name == name and each.kind == "string" for each in self.interface.parameters):
            return len(self.texts.get(name, "").encode()) or _BLANK_LENGTH
        return int(name in self.numbers)

    def strings(self) -> dict[str, Any]:
        """Make a buffer for each string argument."""
        blank = b" " if self.interface.language == "Fortran" else b"\0"
        names = (each.name for each in self.interface.parameters if each.kind == "string")
        texts = {name: self.texts.get(name, "").encode() for name in names}
        return {
            name: ctypes.create_string_buffer(text.ljust(_STRING_ROOM, blank))
            for name, text in texts.items()
        }

    def run_setup(self, loop: Any, marker: Marker) -> None:
        """Call the routine of --setup in its host, unless that has been done there."""
        if self.setup and loop.pending_setup:
            setup_loop, loop.pending_setup = loop.pending_setup, None
            loop.setup_strings = strings = self.setup.strings()
            self.setup.run(setup_loop, marker, addresses_of(strings))

    def run(self, loop: Any, marker: Marker, addresses: Mapping[str, int]) -> dict[Pick, Floats]:
        """Call the routine in its host, and return what each argument and its result then hold."""
        self.run_setup(loop, marker)
        table, names = self.table(), [each.name for each in self.interface.parameters]
        strings, absent = [addresses.get(x, 0) for x in names], [x in self.absent for x in names]
        loop(table, strings, absent, marker, self.stack_filler)
        keys: list[Pick] = [cell.name for cell in self.interface.cells]
        return dict(zip([*keys, RETURNED], table, strict=True))

    def results(self, keys: Sequence[Pick], loop: Any, marker: Marker) -> tuple[Floats, list[str]]:
        """Call the routine in its host. Return the items asked for, and the changed arguments."""
        strings = self.strings()
        after = self.run(loop, marker, addresses_of(strings))
        writable = self.interface.writable
        changed = [name for name in writable if (after[name] != self.numbers.get(name, 0)).any()]
        values = np.full((self.pairs, len(keys)), np.nan)
        for column, key in enumerate(keys):
            values[:, column] = after.get(key, np.nan)
        return values, changed


def addresses_of(strings: Mapping[str, Any]) -> dict[str, int]:
    return {name: ctypes.addressof(buffer) for name, buffer in strings.items()}


@dataclass(frozen=True)
class RoutineCaller:
    """A routine, the way to call it, and the items to pick from its result."""

    routine: Routine
    calling: Calling
    picks: tuple[Pick, ...] = (None,)
    ellipsoid: Ellipsoid = WGS84  # that of the reference
    result: tuple[Pick, ...] = ()  # the items of its result, once it has been probed
    style = "compiled"

    @property
    def _returned(self) -> tuple[Pick, ...]:
        """The item for the return value, if there is one.

        An alternate return is no result, but still counts as item 0 when items go by number.
        """
        interface = self.routine.interface
        goes_by_number = str(self.calling.pick).lstrip("-")[:1].isdigit()
        if interface.has_alternate_returns and not goes_by_number:
            return ()
        return (RETURNED,) if interface.result else ()

    def probed(self, columns: Sequence[Floats]) -> "RoutineCaller":
        """The same caller, knowing the routine's results: its return value and what it writes.

        A coordinate that the routine overwrites is no result, unless the result is a point.

        Raises:
            BatchFailed: if the routine returns for none of the pairs.
        """
        interface, written = self.routine.interface, set()

        def attempt(rows: slice) -> Answers:
            values, changed = self._results([], self.call([column[rows] for column in columns]))
            written.update(changed)
            return Answers(values, len(values))

        answers = failures.answer_in_parts(attempt, len(columns[0]), 0)
        if len(answers.reasons) == answers.tested > 0:
            raise BatchFailed(answers.reasons[answers.tested - 1])
        if self.calling.judged != DESTINATION:
            written -= set(interface.coordinates(self.calling))
        arguments = [name for name in interface.writable if name in written]
        return replace(self, result=(*self._returned, *arguments))

    def items(self, columns: Sequence[Floats]) -> list[Pick]:
        """List the items of the result, or none if the routine fails; `BatchFailed` if it hangs."""
        try:
            result = self.result or self.probed(columns).result
        except BatchFailed as failure:
            if failure.reason.kind == "hang":
                raise
            return []
        return [None] if len(result) == 1 else list(result)

    def key(self, pick: Pick) -> Pick:
        """The argument that a pick stands for, or `RETURNED`; None if there is no such item."""
        interface = self.routine.interface
        if not isinstance(pick, str):
            items, place = self.result or self._returned, pick or 0
            return items[place] if -len(items) <= place < len(items) else None
        for name in interface.writable:
            if interface.spelt(pick) in (name, interface.element_name(name, 0)):
                return name
        return RETURNED if interface.result and interface.is_called(pick) else None

    @property
    def picked(self) -> list[Pick]:
        """The key of each item that is read."""
        is_point = self.calling.judged == DESTINATION
        return [self.key(pick) for pick in (self.calling.point_picks if is_point else self.picks)]

    @property
    def judged(self) -> list[Pick]:
        """The keys of the quantity that the verdict is on: one, or two for a point."""
        return self.picked if self.calling.judged == DESTINATION else self.picked[:1]

    def call(self, columns: Sequence[Floats]) -> Call:
        interface = self.routine.interface
        arguments = self.calling.arguments(columns, self.ellipsoid)
        coordinates = dict(zip(interface.coordinates(self.calling), arguments, strict=True))
        others = interface.defaults(self.calling) | interface.given(self.calling)
        return Call.of(interface, others | coordinates, len(columns[0])).with_setup(self.calling)

    def read(
        self,
        keys: Sequence[Pick],
        columns: Sequence[Floats],
        preset: Mapping[str, float] | None = None,
        stack_filler: int | None = None,
    ) -> Answers:
        """Call the routine, and read some items as they are.

        Before each pair, the arguments in `preset` get those values, and the stack is filled with
        the byte `stack_filler`.
        """

        def attempt(rows: slice) -> Answers:
            call = self.call([column[rows] for column in columns])
            numbers = {**call.numbers, **(preset or {})}
            call = replace(call, numbers=numbers, stack_filler=stack_filler)
            values, _ = self._results(keys, call)
            return Answers(values, len(values))

        return failures.answer_in_parts(attempt, len(columns[0]), len(keys))

    def __call__(self, columns: Sequence[Floats]) -> Answers:
        attempt = partial(self._attempt, columns)
        answers = failures.answer_in_parts(attempt, len(columns[0]), len(self.picked))
        if self.calling.judged == DESTINATION:
            return destinations.with_misses(answers, columns, self.calling, self.ellipsoid)
        return answers

    def _attempt(self, columns: Sequence[Floats], rows: slice) -> Answers:
        part, keys = [column[rows] for column in columns], self.picked
        values, changed = self._results(keys, self.call(part))
        if None in keys and not self.result:  # it has not been probed on other pairs
            keys = self.probed(part).picked
            values, changed = self._results(keys, self.call(part))
        coordinates = set(self.routine.interface.coordinates(self.calling)) - set(keys)
        return Answers(values, len(values), mutated=not coordinates.isdisjoint(changed))

    def _results(self, keys: Sequence[Pick], call: Call) -> tuple[Floats, list[str]]:
        task = partial(call.results, keys)
        try:
            return run_in_host(self.routine, task, self.calling.timeout_s)
        except Lost as lost:
            self._refuse_if_a_callee_is_absent()
            reason = failures.reason_for(lost, self.calling)
            raise BatchFailed(reason, suspect=lost.place, certain=True) from None

    def _refuse_if_a_callee_is_absent(self) -> None:
        """Name a routine that the user's shared library lacks, which shows only in a call."""
        from epiref.compiled.linking import lacks

        if absent := _UNDEFINED.search(printed.last_line()):
            raise lacks(self.routine.name, [absent[1]])
