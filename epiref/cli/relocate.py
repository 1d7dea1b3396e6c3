"""`epiref relocate`."""

import sys
from contextlib import ExitStack
from typing import Any

import click

from epiref.cli import options, output, reading, writing
from epiref.cli.options import PATH, option
from epiref.cli.traveltimes import model_option


@click.command("relocate", short_help="Say how far a formula moves your earthquakes.")
@click.argument("events", type=PATH)
@click.argument("stations", type=PATH)
@options.method
@model_option
@option("--nearest", "N", "Sites that record each event. Default 20.", type=int, default=20)
@option("--phases", "P,S", "The phases that are picked: P, S or P,S (the default).", default="P,S")
@click.option("--fix-depth", is_flag=True, help="Hold each event at its true depth.")
@option("--depth", "KM", "The depth of events that have none.", type=float)
@option(
    "--pick-error",
    "SECONDS",
    "The accuracy of picks, to set the shifts against: 0.1 (the default), or 0.05/0.1 for P and S.",
    default="0.1",
)
@option("--assumed-stations", "FILE", "Wrong positions for the locator, by name.", type=PATH)
@click.option(
    "--datum-change",
    is_flag=True,
    help="JMA's comparison: hypocentres converted from the Tokyo Datum, against ones located anew.",
)
@option("--grid", "GRID", "For --datum-change: gsi (the default), a TKY2JGD.par file, or none.")
@option("--events-out", "FILE", "Write each event's shift there, as CSV.", type=PATH)
@reading.flags
@options.jobs
@options.form
@options.folder
@options.calling
def command(**flags: Any) -> int:
    """Make exact arrival times for each event, locate it again with a method, and see it move.

    The default is all built-in methods, and karney with --assumed-stations. The files are read as
    `epiref network` reads them. This is an experiment, not a locator for real picks.

    \b
    epiref relocate events.csv stations.txt --method haversine --out report
    epiref relocate events.csv stations.txt --assumed-stations old_stations.txt
    """
    from epiref.location.relocation import Question, relocate
    from epiref.location.setup import Setup
    from epiref.report import files, overwriting
    from epiref.report.location import records
    from epiref.report.location.compose import compose

    setup = Setup.of(
        flags["model"],
        flags["nearest"],
        flags["fix_depth"],
        flags["phases"],
        flags["pick_error"],
        flags["depth"],
    )
    workers = output.workers_of(flags)
    if path := flags["events_out"]:
        overwriting.check_table(path, overwriting.EVENTS_TABLE, writing.inputs_of(flags))
    destination = writing.destination_of("relocate", flags, path)
    how = reading.options_of(flags)
    with ExitStack() as stack:
        if path:
            table = stack.enter_context(files.replacing(path))
        busy = stack.enter_context(output.with_progress(workers))
        question = Question(
            events=flags["events"],
            stations=flags["stations"],
            methods=options.methods_of(flags),
            assumed=flags["assumed_stations"],
            datum_change=flags["datum_change"],
            grid=flags["grid"],
        )
        report = relocate(setup, question, how, busy)
        if path:
            table.writelines(text.encode(errors="replace") for text in records.event_lines(report))
        if destination:
            from epiref.report.location.folder import write_report

            write_report(report, destination, busy)
            print(
                f"epiref: wrote {destination.folder / 'report.html'} and the rest", file=sys.stderr
            )
    data, form = records.to_json_data(report), flags["form"]
    reading.tell(form, report.files, report.skipped)
    rows = map(records.flatten_statistics, data["results"])
    output.emit(form, data, rows, compose(report, brief=form == "text"))
    return 0
