"""`epiref check`."""

from __future__ import annotations

import os
import sys
from contextlib import chdir
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epiref.cli import options, output
from epiref.errors import EpirefError, summarise

if TYPE_CHECKING:
    from epiref.report.check import BaselineOutcome
    from epiref.running.workers import Workers
    from epiref.verdicts.baselines.check import Checked


@click.command("check", short_help="Rerun saved reports, and fail if anything has moved.")
@click.argument(
    "baselines", metavar="BASELINE...", nargs=-1, required=True, type=click.Path(readable=False)
)
@click.option("--update", is_flag=True, help="Rewrite each BASELINE with its new results.")
@click.option(
    "--tolerance",
    metavar="LENGTH",
    help="Let each answer and each figure move by this much, as in 5m.",
)
@click.option(
    "--root",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder that each BASELINE was made in, if that is in doubt.",
)
@click.option("--verbose", is_flag=True, help="List every difference, with its tolerance.")
@options.jobs
@options.form
def command(baselines: tuple[str, ...], **flags: Any) -> int:
    """Rerun what each BASELINE describes, and say whether the code is now better or worse.

    Any change in an answer or a verdict fails, even an improvement, until --update stores it.

    BASELINE is the JSON report of `epiref audit`, `network` or `compare`. It names code to run,
    so trust it as you would a test file.
    """
    from epiref.earth.lengths import parse_length_km
    from epiref.report.check import BaselineOutcome, document, summary

    tolerance, several = flags["tolerance"], len(baselines) > 1
    tolerance_km = None if tolerance is None else parse_length_km(tolerance, "--tolerance")
    workers = output.workers_of(flags)

    outcomes = []
    for path in _distinct_files(baselines):
        try:
            outcomes.append(
                BaselineOutcome(path, _check(path, flags["root"], tolerance_km, workers))
            )
        except Exception as error:  # whatever is wrong with one baseline, the rest are checked
            if not several:
                raise
            reason = str(error) if isinstance(error, EpirefError) else summarise(error)
            if path not in reason:
                reason = f"{path}: {reason}"
            outcomes.append(BaselineOutcome(path, None, reason))
    if flags["update"]:  # only now, so that an interrupted run stores no change that nobody saw
        outcomes = list(map(_update, outcomes))

    repeated = ["--root", flags["root"].as_posix()] if flags["root"] else []
    brief = flags["form"] == "text" and not flags["verbose"]
    if several:
        entries = [{"file": x.path, "error": x.error, **_as_json(x)} for x in outcomes]
        data = {"passed": all(each.passed for each in outcomes), "baselines": entries}
        rows = [{"file": entry["file"], **row} for entry in entries for row in _csv_rows(entry)]
        output.emit(flags["form"], data, rows, summary(outcomes, repeated, brief=brief))
    else:
        (outcome,) = outcomes
        if outcome.error:
            raise EpirefError(outcome.error)
        data = _as_json(outcome)
        output.emit(flags["form"], data, _csv_rows(data), document(outcome, repeated, brief=brief))

    if in_error := [each for each in outcomes if each.error]:
        for each in in_error:
            print("epiref:", *str(each.error).splitlines(), file=sys.stderr)
        return 2
    return 0 if all(each.passed for each in outcomes) else 1


def _distinct_files(baselines: tuple[str, ...]) -> list[str]:
    """List each baseline once, however it is named. A folder stands for its report.json."""
    by_real_path: dict[str, str] = {}
    for path in map(Path, baselines):
        file = path / "report.json" if os.path.isdir(path) else path
        by_real_path.setdefault(os.path.normcase(os.path.realpath(file)), file.as_posix())
    return list(by_real_path.values())


def _check(path: str, root: Path | None, tolerance_km: float | None, workers: Workers) -> Checked:
    """Read a baseline, and rerun it in the folder that it was made in."""
    from epiref.verdicts.baselines.check import check
    from epiref.verdicts.baselines.folder import find_root
    from epiref.verdicts.baselines.stored import read_baseline
    from epiref.verdicts.run import run

    stored = read_baseline(Path(path))
    root = root or find_root(Path(path), stored["request"])
    with output.with_progress(workers) as busy, chdir(root):
        return check(stored, partial(run, workers=busy, warn=output.warn), tolerance_km)


def _update(outcome: BaselineOutcome) -> BaselineOutcome:
    """Rewrite a baseline with its new report. One that could not be rerun is left as it is."""
    from epiref.report.files import replacing
    from epiref.report.formats import records

    if outcome.result is None:
        return outcome
    try:
        with replacing(Path(outcome.path)) as file:
            file.write(records.to_json(asdict(outcome.result.report)).encode() + b"\n")
    except EpirefError as error:
        return outcome._replace(error=str(error))
    return outcome._replace(updated=True)


def _as_json(outcome: BaselineOutcome) -> dict[str, Any]:
    """The new report of one baseline, with how it differs from the stored one."""
    result = outcome.result
    if result is None:
        return {"passed": False, "direction": None, "drift": [], "corrections": [], "panel": []}
    return asdict(result.report) | {
        "passed": outcome.passed,
        "direction": result.direction,
        "drift": [asdict(change.drift) for change in result.drift],
        "corrections": [asdict(change.drift) for change in result.corrections],
        "panel": list(map(asdict, result.coverage)),
    }


def _csv_rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [*data["drift"], *data["corrections"]]
