"""`epiref methods`."""

import sys
from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output
from epiref.errors import EpirefError


@click.command("methods", short_help="List the methods, describe one, or print its code.")
@click.argument("name", required=False)
@options.option(
    "--code",
    "LANGUAGE",
    "Print only a routine to paste in: python, fortran, c, matlab, r or julia. NAME is then "
    "haversine, hubeny, andoyer or karney.",
)
@options.form
def command(name: str | None, code: str | None, form: str) -> int:
    """List the methods, built-in and from plugins, with source, ellipsoid, domain and claims.

    With NAME, describe that method, and measure how far it keeps 1 m, 10 m, 100 m and 1 km.
    """
    if code is not None:
        _print_code(name, code, form)
    elif name is not None:
        _describe(name, form)
    else:
        _list_all(form)
    return 0


def _list_all(form: str) -> None:
    from epiref.plugins import registry
    from epiref.report import commands
    from epiref.verdicts.entries import entry

    with output.guarding_stdout():
        entries = [entry(method) for method in registry.every()]
    rows, broken = [asdict(each) for each in entries], registry.broken()
    data = {"methods": rows, "broken": [{"plugin": k, "reason": v} for k, v in broken.items()]}
    output.emit(form, data, map(_with_claim_ids, rows), commands.methods(entries, broken))


def _describe(name: str, form: str) -> None:
    from epiref.plugins import registry
    from epiref.plugins.snippets import LANGUAGES, has_code
    from epiref.report.method_description import describe_method
    from epiref.verdicts.entries import entry
    from epiref.verdicts.range_of_use import search_range_of_use

    with output.guarding_stdout():
        method = registry.named(name)
        try:
            finding = search_range_of_use(method, output.warn)
        except EpirefError as error:  # a plugin that cannot be run can still be described
            output.warn(f"the range of use of {name} could not be measured: {error}")
            finding = None

    languages = [language for language in LANGUAGES if has_code(name, language)]
    ranges = [asdict(reach) for reach in finding.where.ranges] if finding else []
    data = asdict(entry(method)) | {"languages": languages, "ranges": ranges}
    rows = [_with_claim_ids(data) | reach for reach in ranges or [{}]]
    output.emit(form, data, rows, describe_method(entry(method), finding, languages))


def _with_claim_ids(method: dict[str, Any]) -> dict[str, Any]:
    """Replace a method's claims by their ids, which fit one cell of CSV."""
    return method | {"claims": " ".join(claim["id"] for claim in method["claims"])}


def _print_code(name: str | None, language: str, form: str) -> None:
    from epiref.plugins.snippets import METHODS_WITH_CODE, source_code

    if name is None:
        raise EpirefError(f"--code needs a method; choose from {', '.join(METHODS_WITH_CODE)}")
    if form != "text":
        raise EpirefError(f"--code prints only source, so it cannot have --format {form}")
    sys.stdout.write(source_code(name, language.lower()))
    sys.stdout.flush()
