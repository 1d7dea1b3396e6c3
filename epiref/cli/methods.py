"""`epiref methods`."""

from dataclasses import asdict

import click

from epiref.cli import options, output


@click.command("methods", short_help="List the methods and their claims.")
@options.form
def command(form: str) -> int:
    """List the methods, built-in and from plugins, with source, ellipsoid, domain and claims."""
    from epiref.plugins import registry
    from epiref.report import commands
    from epiref.verdicts.entries import entry

    with output.guarding_stdout():
        entries = [entry(method) for method in registry.every()]
    rows, broken = [asdict(each) for each in entries], registry.broken()
    data = {"methods": rows, "broken": [{"plugin": k, "reason": v} for k, v in broken.items()]}
    flat = [row | {"claims": " ".join(claim["id"] for claim in row["claims"])} for row in rows]
    output.emit(form, data, flat, commands.methods(entries, broken))
    return 0
