"""The full report, as a folder of files."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from epiref.report.compose import (
    BOUNDS_FIGURE,
    METHODS_FIGURE,
    bounded_findings,
    compose,
    widest_findings,
)
from epiref.report.destination import Destination
from epiref.report.detail import findings_by_slug
from epiref.report.document import Block, Figure, Table
from epiref.report.drawing import bounds, finding, methods
from epiref.report.formats import latex, markdown, page, records
from epiref.running.workers import Workers
from epiref.verdicts.report_data import Report, schema_text


def write_report(report: Report, destination: Destination, workers: Workers) -> None:
    """Write a report in every format."""
    blocks, data = compose(report), asdict(report)
    by_slug = findings_by_slug(report)

    def draw(name: str, suffix: str) -> bytes:
        if name == BOUNDS_FIGURE:
            return bounds.draw(bounded_findings(report), suffix)
        if name == METHODS_FIGURE:
            return methods.draw(widest_findings(report), suffix)
        slug, _, kind = name.rpartition("-")
        return finding.draw(by_slug[slug], kind, suffix)

    contents = illustrated_files(blocks, draw, destination.figure_suffixes, workers)
    contents["report.json"] = records.to_json(data) + "\n"
    contents["report.schema.json"] = schema_text()
    for name, text in records.csv_tables(data).items():
        contents[f"tables/{name}.csv"] = text
    for block in blocks:
        if isinstance(block, Table) and block.name:
            contents[f"tables/{block.name}.tex"] = latex.table(block) + "\n"
    destination.write(contents)


def illustrated_files(
    blocks: Sequence[Block],
    draw: Callable[[str, str], bytes],
    suffixes: Sequence[str],
    workers: Workers,
) -> dict[str, str | bytes]:
    """Render blocks as HTML, Markdown and LaTeX, with their figures. The keys are file names.

    `draw` takes a figure's name and a file suffix. Each figure is drawn in each format of
    `suffixes`, which must include svg for the HTML page.
    """
    names = [block.name for block in blocks if isinstance(block, Figure)]
    tasks = [(name, kind) for kind in suffixes for name in names]
    images = dict(workers.map("Drawing", lambda task: draw(*task), tasks))
    return {
        **{f"figures/{name}.{kind}": image for (name, kind), image in images.items()},
        "report.md": markdown.render(blocks, "png" if "png" in suffixes else "svg"),
        "report.html": page.render(blocks, {name: images[name, "svg"] for name in names}),
        "report.tex": latex.render(blocks),
    }
