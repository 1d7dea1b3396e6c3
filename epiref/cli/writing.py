"""The checks on a command's output files, which are made before its work starts."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from epiref.errors import EpirefError

if TYPE_CHECKING:
    from epiref.cli.options import Flags
    from epiref.report.destination import Destination

_FLAGS_THAT_NAME_INPUTS = (
    *("events", "stations", "assumed_stations", "file"),
    *("model", "against", "grid", "cases", "link"),
)


def inputs_of(flags: Flags) -> list[Path]:
    """List the files that a command line names as input. Some of the names may be of no file."""
    from epiref.running.foreign import file_of, linked_files
    from epiref.running.program import Program

    names: list[str | None] = []
    for target in flags.get("methods", ()):
        names += [file_of(target), *linked_files(target)]
    for key in _FLAGS_THAT_NAME_INPUTS:
        value = flags.get(key)
        names += value if isinstance(value, tuple) else [value]
    if flags.get("program"):
        with suppress(EpirefError):  # a bad command is refused when it is loaded
            words = Program.parse(flags["program"]).words
            names += [*words, *(word.partition("=")[2] for word in words)]
    return [Path("/dev/stdin" if str(name) == "-" else name) for name in names if name]


def destination_of(command: str, flags: Flags, table: Path | None = None) -> Destination | None:
    """Check the folder that --out names, if any. `table` is a further output of the command."""
    if not flags["out"]:
        return None
    from epiref.report.destination import Destination

    suffixes = list(dict.fromkeys(["svg", *flags["figures"]]))
    destination = Destination(flags["out"], suffixes, inputs_of(flags))
    names = destination.expected_files(command, _titles_of_findings(flags))
    taken = [flags["out"], *(flags["out"] / name for name in names)]
    if table and table.resolve() in [path.resolve() for path in taken]:
        raise EpirefError(f"{table} is also written by --out; name another file")
    destination.check(names)
    return destination


def _titles_of_findings(flags: Flags) -> list[str]:
    """List the methods and claims that a report may have figures of, without loading any code."""
    from epiref.plugins import registry

    named = [name for name in (*flags["methods"], flags["program"]) if name]
    titles = list(named)
    for method in registry.built_in():
        if method.name in named or not named:
            titles += [method.name, *(claim.id for claim in method.claims)]
    return list(dict.fromkeys(titles))
