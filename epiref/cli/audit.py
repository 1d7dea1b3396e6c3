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
        unlisted = {param.name: param.get_help_record(ctx) for param in self.get_params(ctx)}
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
    short_help="Give a verdict on the papers' claims, or on your own code.",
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
@click.option("--samples", type=int, metavar="N", help="Fair samples. The default suits the code.")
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

    METHOD is a name from `epiref methods`, package.module:function or file.py:function. With no
    METHOD, every built-in claim and case is tested. With one, its claims are, or else its valid
    domain is measured. A bound or a domain gives one finding for each method, on that domain.

    \b
    epiref audit
    epiref audit jma --distance 1000 --mean-lat 30:45
    epiref audit mycode.py:distance --max-error 10m
    """
    from epiref.verdicts.run import run

    own_flags = ("depth", "prove", "cases", "effort", "samples", "seed")
    request = options.request_of(flags, **{name: flags[name] for name in own_flags})
    workers = output.workers_of(flags)
    destination = writing.destination_of("audit", flags)
    with output.with_progress(workers) as busy:
        report = run(request, busy, output.warn)
    return output.emit_report(report, flags, destination, workers)
