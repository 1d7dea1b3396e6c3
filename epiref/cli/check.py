"""`epiref check`."""

from __future__ import annotations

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
@click.option(
    "--root",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder that BASELINE was made in, if that is in doubt.",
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
    from epiref.verdicts.baselines.folder import find_root
    from epiref.verdicts.baselines.stored import read_baseline
    from epiref.verdicts.run import run

    baseline = baseline / "report.json" if baseline.is_dir() else baseline
    stored, tolerance = read_baseline(baseline), flags["tolerance"]
    tolerance_km = None if tolerance is None else parse_length_km(tolerance, "--tolerance")
    root = flags["root"] or find_root(baseline, stored["request"])
    with output.with_progress(output.workers_of(flags)) as workers, chdir(root):
        result = check(stored, partial(run, workers=workers, warn=output.warn), tolerance_km)
    data = asdict(result.report)
    if flags["update"]:
        with replacing(baseline) as file:
            file.write(records.to_json(data).encode() + b"\n")
    passed = not result.failures and (flags["update"] or not result.drift)
    drift, corrections = list(map(asdict, result.drift)), list(map(asdict, result.corrections))
    data |= {"passed": passed, "drift": drift, "corrections": corrections}
    data["panel"] = list(map(asdict, result.coverage))
    arguments = [str(baseline), *(["--root", str(root)] if flags["root"] else [])]
    blocks = document(arguments, result, updated=flags["update"])
    output.emit(flags["form"], data, drift + corrections, blocks)
    return 0 if passed else 1
