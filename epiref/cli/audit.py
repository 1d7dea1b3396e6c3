"""`epiref audit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from epiref.cli import options, output

if TYPE_CHECKING:
    from epiref.running.workers import Workers
    from epiref.verdicts.report_data import Report
    from epiref.verdicts.request import Request

_GROUPS = {
    "What must hold": "max_error max_azimuth_error max_hypocentral_error require prove cases",
    "Where": "distance mean_lat region depth ellipsoid",
    "How to call your code": "order arg angles latitudes west_positive longitudes call timeout",
    "Code in another language": "link build_flags program",
    "What it returns": "quantity unit pick pick_azimuth pick_back_azimuth",
    "How hard to search": "samples seed jobs",
    "Output": "form out figures",
}


class _Grouped(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {param.name: param.get_help_record(ctx) for param in self.get_params(ctx)}
        groups = {title: [left.pop(x) for x in names.split()] for title, names in _GROUPS.items()}
        for title, records in (groups | {"Other": list(left.values())}).items():
            with formatter.section(title):
                formatter.write_dl([record for record in records if record])


@click.command(
    "audit", cls=_Grouped, short_help="Give a verdict on the papers' claims, or on your own code."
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
@click.option("--samples", type=int, metavar="N", help="Fair samples. The default suits the code.")
@click.option(
    "--seed", type=int, default=0, metavar="N", help="The same seed gives the same bytes."
)
@options.jobs
@click.option(
    "--cases", multiple=True, metavar="PATH", help="A case file of your own, or a folder."
)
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
    request = options.request_of(
        flags, **{key: flags[key] for key in ("samples", "seed", "cases", "prove")}
    )
    workers = output.workers_of(flags)
    with output.showing(workers) as busy:
        report = run_audit(request, busy)
    return output.emit_report(report, flags, workers)


def run_audit(request: Request, workers: Workers) -> Report:
    from epiref.verdicts.audit import audit
    from epiref.verdicts.bare import bare_audit

    return bare_audit(request, workers) if request.is_bare else audit(request, workers)
