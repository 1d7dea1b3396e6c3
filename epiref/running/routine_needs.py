"""Refusing a routine that needs more than its pairs, whose answers would look like faults.

The signature cannot tell whether a string or a COMMON block matters, so each is put to a trial.
"""

import ctypes
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from epiref.compiled.interface import USE_A_DRIVER, Parameter
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.plugins.quantities import (
    DESTINATION,
)
from epiref.plugins.signature import NO_SUCH_ITEM, Calling, Unfit
from epiref.processes.child import Lost, Marker
from epiref.running import failures
from epiref.running.answers import BatchFailed, NoAnswer
from epiref.running.host import restart_host, run_in_host
from epiref.running.routine import Call, Routine, RoutineCaller, addresses_of

if TYPE_CHECKING:
    from epiref.compiled.debug_info import Variable

_NO_MEMORY = 8  # an address that is not null, and that no process may touch
_FILLER = 0x3F  # "?" in a string, and an ordinary number in a real of any size


def ready_to_call(caller: RoutineCaller, ordinary: Sequence[Floats]) -> RoutineCaller:
    """Probe a routine on some ordinary pairs, and refuse it if it needs more than those."""
    trials = _Trials(caller.routine, caller.calling, caller.call(ordinary))
    trials.refuse_a_setup_that_fails()
    trials.refuse_strings_that_matter()
    trials.refuse_unset_variables()
    try:
        caller = caller.probed(ordinary)
    except BatchFailed:  # on every pair, which the audit will tell
        return caller
    caller = _without_optional_arguments(caller, ordinary)
    _refuse_if_an_argument_is_wanted(caller, ordinary)
    _refuse_unknown_picks(caller)
    return caller


def left_at_zero(caller: RoutineCaller) -> list[Parameter]:
    """List the arguments that are given no value and are no results."""
    interface, calling = caller.routine.interface, caller.calling
    known = {*interface.coordinates(calling), *interface.given(calling), *caller.result}
    return [each for each in interface.arguments if each.name not in known and not each.default]


def _without_optional_arguments(caller: RoutineCaller, ordinary: Sequence[Floats]) -> RoutineCaller:
    """Leave out each optional argument, which shows by changing the answers when it is absent."""
    for each in [x for x in left_at_zero(caller) if x.name in caller.routine.interface.writable]:
        calling = replace(caller.calling, arg=(*caller.calling.arg, f"{each.name}=None"))
        ways = caller, replace(caller, calling=calling)
        at_zero, absent = (_Trials(x.routine, x.calling, x.call(ordinary)).usual for x in ways)
        if absent != at_zero and not isinstance(absent, NoAnswer):
            caller = ways[1].probed(ordinary)
    return caller


def _refuse_if_an_argument_is_wanted(caller: RoutineCaller, ordinary: Sequence[Floats]) -> None:
    """Refuse a routine that cannot work while an argument, such as a radius, is left at zero."""
    if _answers_vary(caller, ordinary):
        return
    calling, at_zero = caller.calling, [x for x in left_at_zero(caller) if x.kind != "string"]
    for some in [*([each] for each in at_zero), at_zero]:
        tried = [f"{x.name}={1 if x.kind == 'integer' else 0.5}" for x in some]
        with_values = replace(calling, arg=(*calling.arg, *tried))
        if some and _answers_vary(replace(caller, calling=with_values, result=()), ordinary):
            flags = " ".join(f"--arg {each.replace('=0.5', '=VALUE')}" for each in tried)
            raise EpirefError(
                f"{caller.routine.name} gives the same for every pair while "
                f"{', '.join(x.name for x in some)} is 0; try {flags}"
            )


def _answers_vary(caller: RoutineCaller, ordinary: Sequence[Floats]) -> bool:
    values = caller(ordinary).values[:, 0]
    return len(np.unique(values[np.isfinite(values)])) > 1


def _refuse_unknown_picks(caller: RoutineCaller) -> None:
    calling, name = caller.calling, caller.routine.name
    picks = calling.point_picks if calling.judged == DESTINATION else (calling.pick or 0,)
    for pick in (*picks, calling.pick_azimuth, calling.pick_back_azimuth):
        if pick in (None, NO_SUCH_ITEM) or caller.key(pick) is not None:
            continue
        if not caller.result:
            raise Unfit(
                f"{name} returns nothing and writes no other argument. It is "
                f"{caller.routine.interface}; if its result goes elsewhere, {USE_A_DRIVER}"
            )
        items = ", ".join(str(item or "0 (the return value)") for item in caller.result)
        raise Unfit(f"{name} has no item {pick!r}; its result is {items}")


def unwritten_reals(routine: Routine, calling: Calling) -> list[str]:
    """List the real arguments that the routine only reads, and that may so be coordinates."""
    given = routine.interface.given(calling)
    reals = [x.name for x in routine.interface.arguments if x.kind == "real"]
    numbers = {name: 0.1 + place**0.5 / 8 for place, name in enumerate(reals) if name not in given}
    call = Call.of(routine.interface, given | numbers, 1).with_setup(calling)
    outcome = _Trials(routine, calling, call).outcome(_changed_arguments)
    return [name for name in numbers if isinstance(outcome, NoAnswer) or name not in outcome]


class _Trials:
    """Trial calls of a routine, each in a new host, so that no state is met or left behind."""

    def __init__(self, routine: Routine, calling: Calling, call: Call) -> None:
        self.call, self.calling = call, calling
        self.routine = Routine.in_new_host(routine.name, routine.build, os.devnull)

    def outcome(self, task: Any, *arguments: Any) -> Any:
        """Run a task in a new host. Return its result, or a `NoAnswer` if it crashes or hangs."""
        task = partial(task, self.call, *arguments)
        try:
            return run_in_host(self.routine, task, self.calling.timeout_s)
        except Lost as lost:
            return failures.reason_for(lost, self.calling)
        finally:
            restart_host(self.routine)

    @cached_property
    def usual(self) -> Any:
        """The results of a call in which nothing is tampered with."""
        return self.outcome(_all_results, (), {})

    def refuse_a_setup_that_fails(self) -> None:
        """Refuse a routine of --setup that does not return, or that needs a value it lacks."""
        setup = self.call.setup
        if not setup:
            return
        name, supplied = setup.interface.name, {*setup.numbers, *setup.texts, *setup.absent}
        others = [each for each in setup.interface.arguments if each.name not in supplied]
        if failure := self.outcome(Call.run_setup):
            advice = f". It is {setup.interface}; --arg gives it values" if others else ""
            raise EpirefError(f"--setup {name}: it {failure}{advice}")
        wanted = []
        for argument in others:
            if argument.kind == "string":
                changed = replace(setup, texts={**setup.texts, argument.name: "?"})
            else:
                changed = replace(setup, numbers={**setup.numbers, argument.name: 1.0})
            trials = _Trials(self.routine, self.calling, replace(self.call, setup=changed))
            if trials.usual != self.usual:
                wanted.append(argument.name)
        if wanted:
            # A plain name would also go to an argument of the routine that has the same name.
            names = [f"{name}.{x}" if self.call.interface.argument_named(x) else x for x in wanted]
            flags = " ".join(f"--arg {each}=VALUE" for each in names)
            raise EpirefError(f"--setup {name} reads {', '.join(wanted)}; give {flags}")

    def refuse_strings_that_matter(self) -> None:
        """Refuse a routine that reads a string which the user has not given."""
        for name in [name for name in self.call.strings() if name not in self.call.texts]:
            touched = self.outcome(_all_results, (), {name: _NO_MEMORY}) != self.usual
            if touched and self.outcome(_writes_string, name) is not True:
                raise EpirefError(
                    f"{self.routine.name} reads the string {name}; give its text with "
                    f"--arg {name}=TEXT, or {USE_A_DRIVER}"
                )

    def refuse_unset_variables(self) -> None:
        """Refuse a routine whose answers depend on a global variable that nothing has set."""
        if not self.routine.build.unset:
            return
        unset = self.outcome(_still_zero, self.routine.build.unset)
        unset = self.routine.build.unset if isinstance(unset, NoAnswer) else unset
        if not unset or self.outcome(_all_results, unset, {}) == self.usual:
            return
        from epiref.compiled.setters import offer_to_set

        groups: dict[str, list[Variable]] = {}
        for variable in unset:
            groups.setdefault(variable.owner, []).append(variable)
        owners = (x for x in groups if self.outcome(_all_results, groups[x], {}) != self.usual)
        owner = next(owners, None)
        offer = offer_to_set(groups[owner] if owner else unset, self.routine.build)
        raise EpirefError(
            f"{self.routine.name} reads {owner or ' and '.join(groups)}, which nothing has set "
            f"up. {offer}, or {USE_A_DRIVER}"
        )


# These run in the host.


def _all_results(
    call: Call, filled: "Sequence[Variable]", moved: dict[str, int], loop: Any, marker: Marker
) -> bytes:
    """Call the routine with some variables filled or strings moved, and return all results."""
    for variable in filled:
        loop.memory(variable.address, variable.size)[:] = _FILLER
    strings = call.strings()
    results = call.run(loop, marker, addresses_of(strings) | moved)
    return np.array(list(results.values())).tobytes()


def _changed_arguments(call: Call, loop: Any, marker: Marker) -> list[str]:
    return call.results((), loop, marker)[1]


def _writes_string(call: Call, name: str, loop: Any, marker: Marker) -> bool:
    strings = call.strings()
    ctypes.memset(strings[name], _FILLER, 1)
    call.run(loop, marker, addresses_of(strings))
    return bool(strings[name].raw[0] != _FILLER)


def _still_zero(
    call: Call, variables: "Sequence[Variable]", loop: Any, marker: Marker
) -> "list[Variable]":
    _all_results(call, (), {}, loop, marker)
    return [each for each in variables if not loop.memory(each.address, each.size).any()]
