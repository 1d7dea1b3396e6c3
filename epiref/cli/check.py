"""`epiref check`."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Mapping
from contextlib import chdir
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from epiref.cli import options, output


@click.command("check", short_help="Rerun a saved report, and fail if anything has moved.")
@click.argument("baseline", type=options.PATH)
@click.option("--update", is_flag=True, help="Rewrite BASELINE with the new results.")
@click.option(
    "--tolerance",
    metavar="LENGTH",
    help="Let each answer and each figure move by this much, as in 5m.",
)
@options.jobs
@options.form
def command(baseline: Path, **flags: Any) -> int:
    """Rerun what BASELINE describes, and fail if an answer or a verdict has changed.

    BASELINE is the JSON report of `epiref audit` or `epiref network`. It names code to run, so
    trust it as you would a test file.
    """
    from epiref.earth.lengths import parse_length_km
    from epiref.report.check import document
    from epiref.report.files import replacing
    from epiref.report.formats import records
    from epiref.verdicts.baselines.check import check
    from epiref.verdicts.baselines.stored import read_baseline
    from epiref.verdicts.run import run

    baseline = baseline / "report.json" if baseline.is_dir() else baseline
    stored, tolerance = read_baseline(baseline), flags["tolerance"]
    tolerance_km = None if tolerance is None else parse_length_km(tolerance, "--tolerance")
    home = _home(baseline, stored["request"])
    with output.with_progress(output.workers_of(flags)) as workers, chdir(home):
        result = check(stored, partial(run, workers=workers, warn=output.warn), tolerance_km)
    data = asdict(result.report)
    if flags["update"]:
        with replacing(baseline) as file:
            file.write(records.to_json(data).encode() + b"\n")
    passed = not result.failures and (flags["update"] or not result.drift)
    drift, corrections = (list(map(asdict, x)) for x in (result.drift, result.corrections))
    data |= {"passed": passed, "drift": drift, "corrections": corrections}
    blocks = document(str(baseline), result, updated=flags["update"])
    output.emit(flags["form"], data, drift + corrections, blocks)
    return 0 if passed else 1


def _home(baseline: Path, request: Mapping[str, Any]) -> Path:
    """Where the request's relative paths start: here, or else beside or above the baseline."""
    from epiref.running.foreign import file_of

    paths = [*request["cases"], *filter(None, map(file_of, request["methods"]))]
    if request["network"]:
        paths += [request["network"]["events"], request["network"]["stations"]]
    words = shlex.split(request["program"] or "")
    if words and not shutil.which(words[0]):
        paths.append(words[0])
    folders = [Path.cwd(), *baseline.resolve().parents[:2]]
    return next((f for f in folders if all((f / path).exists() for path in paths)), folders[0])
