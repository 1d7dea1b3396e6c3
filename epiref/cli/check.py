"""`epiref check`."""

from __future__ import annotations

import shlex
import shutil
from contextlib import chdir
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiref.cli import options, output
from epiref.cli.network import run_network

if TYPE_CHECKING:
    from epiref.verdicts.request import Request


@click.command("check", short_help="Rerun a saved report, and fail if anything has moved.")
@click.argument("baseline", type=options.PATH)
@click.option("--update", is_flag=True, help="Rewrite BASELINE with the new results.")
@click.option(
    "--tolerance",
    metavar="LENGTH",
    help="What any length may move by, beside a small share of itself. The default is 1mm.",
)
@options.jobs
@options.form
def command(baseline: Path, **flags: Any) -> int:
    """Rerun what BASELINE describes, replay its worst pairs, and fail on drift either way.

    BASELINE is the JSON report of `epiref audit` or `epiref network`. It names code to run, so
    trust it as you would a test file.
    """
    from epiref.earth.lengths import parse_length_km
    from epiref.report import commands
    from epiref.report.files import replacing
    from epiref.report.formats import records
    from epiref.verdicts.audit import audit
    from epiref.verdicts.baselines.check import check
    from epiref.verdicts.baselines.judge import TOLERANCE_KM
    from epiref.verdicts.baselines.stored import read_baseline

    baseline = baseline / "report.json" if baseline.is_dir() else baseline
    stored, request = read_baseline(baseline)
    tolerance_km = parse_length_km(flags["tolerance"] or TOLERANCE_KM, "--tolerance")
    run = run_network if request.network else audit
    with output.showing(output.workers_of(flags)) as workers, chdir(_home(baseline, request)):
        result = check(stored, request, lambda asked: run(asked, workers), tolerance_km)
    data, update = asdict(result.report), f"epiref check {shlex.quote(str(baseline))} --update"
    outcome = "Passed: nothing has moved."
    if flags["update"]:
        with replacing(baseline) as file:
            file.write(records.to_json(data).encode() + b"\n")
        outcome = "The baseline is updated."
    elif result.drift:
        outcome = f"Failed. If the change is meant: {update}"
    elif result.corrections:
        outcome = f"Passed: nothing has moved but by our corrections. To store them: {update}"
    if result.faults:
        outcome = f"Failed, whatever the baseline says: {', '.join(result.faults[:10])}."
    passed = not result.faults and (flags["update"] or not result.drift)
    rows, mended = ([asdict(item) for item in part] for part in (result.drift, result.corrections))
    rerun = len(result.report.findings) + len(result.report.survey)
    blocks = commands.check(str(baseline), rerun, result.drift, result.corrections, outcome)
    data |= {"passed": passed, "drift": rows, "corrections": mended}
    output.emit(flags["form"], data, rows + mended, blocks)
    return 0 if passed else 1


def _home(baseline: Path, request: Request) -> Path:
    """Where the request's relative paths start: here, or else beside or above the baseline."""
    paths = [*request.cases, *(m.rpartition(":")[0] for m in request.methods if ".py:" in m)]
    if request.network:
        paths += [request.network.events, request.network.stations]
    if request.program and (words := shlex.split(request.program)) and not shutil.which(words[0]):
        paths.append(words[0])
    folders = [Path.cwd(), *baseline.resolve().parents[:2]]
    return next((f for f in folders if all((f / path).exists() for path in paths)), folders[0])
