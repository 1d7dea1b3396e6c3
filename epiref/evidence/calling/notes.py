"""Notes on how code was run: a routine's signature and build, and a program's stray lines."""

from collections.abc import Iterator

from epiref.compiled.interface import Interface
from epiref.earth.pairs import point_pair
from epiref.evidence.calling.status import status_notes
from epiref.plugins.signature import Calling
from epiref.running.routine import RETURNED, RoutineCaller
from epiref.running.routine_needs import left_at_zero
from epiref.sampling.space import Lines
from epiref.search.record import Record


def how_it_was_run(record: Record) -> Iterator[str]:
    """Yield the notes on a routine's signature and build, and on a program's extra lines."""
    caller = record.job.subject.caller
    if isinstance(caller, RoutineCaller):
        build = caller.routine.build
        yield f"Its signature was read as: {build.interface}."
        yield f"Its arguments: {'; '.join(_roles(caller, record))}."
        if build.compiled_with:
            yield f"It was compiled by {build.compiled_with}, and run in an empty folder."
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
        yield from status_notes(record, caller)
    yield from dict.fromkeys(_stray_lines(record))


def coordinates_by_name(interface: Interface, calling: Calling) -> str:
    """Say which coordinate each of a routine's arguments takes."""
    return ", ".join(f"{x} gets {name}" for x, name in interface.coordinates(calling).items())


def _roles(caller: RoutineCaller, record: Record) -> Iterator[str]:
    """Yield a phrase for the role of each of a routine's arguments."""
    interface, calling = caller.routine.interface, caller.calling
    yield coordinates_by_name(interface, calling)
    defaults = {
        x.name: x.default for x in interface.arguments if x.name in interface.defaults(calling)
    }
    for name, text in (defaults | calling.arg_texts).items():
        yield f"{name} is left out" if text == "None" else f"{name} gets {text}"
    if written := [str(item) for item in caller.result if item != RETURNED]:
        yield f"it writes {', '.join(written)}"
    for each in left_at_zero(caller):
        yield f"{each.name} starts {'blank' if each.kind == 'string' else 'at 0'}"
    judged = " and ".join(str(key or "its return value") for key in caller.judged)
    yield f"the {record.job.name_of(calling.judged)} is {judged}"


def _stray_lines(record: Record) -> Iterator[str]:
    """Yield a note on each extra line that a program wrote, with the pair that causes it."""
    for suspects in list(record.tally().strays.values()):
        usual = _written_at(record, record.ordinary.take(slice(-1, None)))
        for row in range(suspects.size):
            line = suspects.take(slice(row, row + 1))
            for text in _written_at(record, line):
                place = "On every run" if text in usual else f"At {point_pair(line.pairs.row(0))}"
                yield f"{place} it also writes {text!r:.80}. That line is passed over."


def _written_at(record: Record, line: Lines) -> list[str]:
    """Run the program on one pair alone, and return its extra lines."""
    return list(record.grade(line).strays)
