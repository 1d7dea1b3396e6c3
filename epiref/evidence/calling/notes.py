"""Notes on how code was run: a routine's signature and build, and a program's stray lines."""

from collections.abc import Iterator

from epiref.compiled.interface import Interface
from epiref.earth.pairs import format_pair
from epiref.evidence.calling.status import status_notes
from epiref.plugins.signature import Calling
from epiref.running.routine import RETURNED, RoutineCaller
from epiref.running.routine_needs import left_at_zero
from epiref.sampling.space import Lines
from epiref.search.record import Record


def routine_assumptions(record: Record) -> Iterator[str]:
    """Yield a note on each choice that was made for the user in building or calling a routine."""
    caller = record.job.subject.caller
    if not isinstance(caller, RoutineCaller):
        return
    build = caller.routine.build
    if build.additions:
        yield f"To build it, epiref added: {'; '.join(build.additions)}."
    if setup := build.interface.setup:
        yield f"Before the first pair, each process called {setup}."
    if build.cut_line:
        yield (
            f"The compiler cut {build.cut_line} short, as the Fortran standard says, and that "
            "reading was built. If your own build reads longer lines, give --build-flags "
            "-ffixed-line-length-none."
        )
    if unset := list(_arguments_not_given(caller)):
        yield f"Of its other arguments, {'; '.join(unset)} (--arg sets them)."


def routine_particulars(record: Record) -> Iterator[str]:
    """Yield the notes on a routine's signature, the roles of its arguments, and its compiler."""
    caller = record.job.subject.caller
    if not isinstance(caller, RoutineCaller):
        return
    build = caller.routine.build
    yield f"Its signature was read as: {build.interface}."
    yield f"Its arguments: {'; '.join(_roles(caller, record))}."
    if build.compiled_with:
        yield f"It was compiled by {build.compiled_with}, and run in an empty folder."


def side_outputs(record: Record) -> Iterator[str]:
    """Yield the notes on a routine's status, and on a program's extra lines."""
    caller = record.job.subject.caller
    if isinstance(caller, RoutineCaller):
        yield from status_notes(record, caller)
    yield from dict.fromkeys(_stray_lines(record))


def coordinates_by_name(interface: Interface, calling: Calling) -> str:
    """Say which coordinate each of a routine's arguments takes."""
    return ", ".join(f"{x} gets {name}" for x, name in interface.coordinates(calling).items())


def _roles(caller: RoutineCaller, record: Record) -> Iterator[str]:
    """Yield a phrase for the role of each of a routine's arguments."""
    interface, calling = caller.routine.interface, caller.calling
    yield coordinates_by_name(interface, calling)
    for name, text in calling.arg_texts.items():
        yield f"{name} is left out" if text == "None" else f"{name} gets {text}"
    if written := [str(item) for item in caller.result if item != RETURNED]:
        yield f"it writes {', '.join(written)}"
    judged = " and ".join(str(key or "its return value") for key in caller.judged)
    yield f"the {record.job.name_of(calling.judged)} is {judged}"


def _arguments_not_given(caller: RoutineCaller) -> Iterator[str]:
    """Yield a phrase for the value of each argument that is no coordinate, and that no flag set."""
    interface = caller.routine.interface
    with_defaults = interface.defaults(caller.calling)
    for each in interface.arguments:
        if each.name in with_defaults:
            yield f"{each.name} gets {each.default}"
    for each in left_at_zero(caller):
        yield f"{each.name} starts {'blank' if each.kind == 'string' else 'at 0'}"


def _stray_lines(record: Record) -> Iterator[str]:
    """Yield a note on each extra line that a program wrote, with the pair that causes it."""
    for suspects in list(record.tally().strays.values()):
        usual = _written_at(record, record.ordinary.take(slice(-1, None)))
        for row in range(suspects.size):
            line = suspects.take(slice(row, row + 1))
            for text in _written_at(record, line):
                place = "On every run" if text in usual else f"At {format_pair(line.pairs.row(0))}"
                yield f"{place} it also writes {text!r:.80}. That line is passed over."


def _written_at(record: Record, line: Lines) -> list[str]:
    """Run the program on one pair alone, and return its extra lines."""
    return list(record.grade(line).strays)
