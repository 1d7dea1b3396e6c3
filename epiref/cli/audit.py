"""`epiref audit`."""

from typing import Any

import click

from epiref.cli import options, output, writing
from epiref.plugins.calling_options import ARGUMENTS, BUILDING, OPTIONS, RESULT


def _calling_options(group: str) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.group == group]


_HELP_SECTIONS = {
    "What must hold": [
        *("max_error", "max_azimuth_error", "max_hypocentral_error"),
        *("require", "prove", "cases"),
    ],
    "Where": ["distance", "mean_lat", "region", "depth", "ellipsoid"],
    ARGUMENTS: _calling_options(ARGUMENTS),
    BUILDING: [*_calling_options(BUILDING), "program"],
    RESULT: _calling_options(RESULT),
    "How hard to search": ["effort", "samples", "seed", "jobs"],
    "Output": ["verbose", "form", "out", "figures"],
}


class _CommandWithSections(click.Command):
    """A command whose help lists its flags under the headings above."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        unlisted = {flag.name: flag.get_help_record(ctx) for flag in flags}
        sections = {
            title: [unlisted.pop(name) for name in names] for title, names in _HELP_SECTIONS.items()
        }
        sections["Other"] = list(unlisted.values())
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl([record for record in records if record])


@click.command(
    "audit",
    cls=_CommandWithSections,
    short_help="Give a verdict on your own code, or on the papers' claims.",
)
@click.argument("methods", nargs=-1, metavar="[METHOD]...")
@options.bounds
@click.option(
    "--prove",
    is_flag=True,
    help="Fail unless the bound is proved. With no bound, bracket the worst error to 1%.",
)
@options.domain
@options.ellipsoid
@options.effort
@options.option(
    "--samples", "N", "How many random pairs to try. The default suits the code.", type=int
)
@options.seed
@options.jobs
@click.option(
    "--cases", multiple=True, metavar="PATH", help="A case file of your own, or a folder."
)
@options.verbose
@options.form
@options.folder
@options.calling
def command(**flags: Any) -> int:
    """Search for a method's worst error, and give a verdict.

    METHOD is a file of your own in Fortran, C, C++, MATLAB, R, Julia or Python, as FILE or
    FILE:ROUTINE; or package.module:function; or a built-in formula from `epiref methods`.

    With --max-error the verdict is confirmed or refuted. Without it, the error is only measured.
    A built-in formula with no bound and no limits is held to its published claims. With no METHOD,
    all published claims and cases are tested.

    \b
    epiref audit delaz.f
    epiref audit epidist.m --distance 300 --max-error 100m
    epiref audit jma --distance 1000 --mean-lat 30:45
    epiref audit
    """
    from epiref.verdicts.run import run

    own_flags = ("depth", "prove", "cases", "effort", "samples", "seed")
    request = options.request_of(flags, **{name: flags[name] for name in own_flags})
    workers = output.workers_of(flags)
    destination = writing.destination_of("audit", flags)
    with output.with_progress(workers) as busy:
        report = run(request, busy, output.warn)
    return output.emit_report(report, flags, destination, workers)
