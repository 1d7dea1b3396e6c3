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
from epiref.report.drawing import bounds, canvas, finding, methods
from epiref.report.formats import latex, markdown, page, records
from epiref.running.workers import Workers
from epiref.verdicts.report_data import Report, schema_text


def write_report(report: Report, destination: Destination, workers: Workers) -> None:
    """Write a report in every format."""
    blocks, data = compose(report), asdict(report)
    by_slug = findings_by_slug(report)

    def drawing(name: str) -> canvas.Drawing:
        if name == BOUNDS_FIGURE:
            return bounds.drawing(bounded_findings(report))
        if name == METHODS_FIGURE:
            return methods.drawing(widest_findings(report))
        slug, _, kind = name.rpartition("-")
        return finding.drawing(by_slug[slug], kind)

    contents = illustrated_files(blocks, drawing, destination.figure_suffixes, workers)
    contents["report.json"] = records.to_json(data) + "\n"
    contents["report.schema.json"] = schema_text()
    for name, text in records.csv_tables(data).items():
        contents[f"tables/{name}.csv"] = text
    destination.write(contents)


def illustrated_files(
    blocks: Sequence[Block],
    drawing: Callable[[str], canvas.Drawing],
    suffixes: Sequence[str],
    workers: Workers,
) -> dict[str, str | bytes]:
    """Render blocks as HTML, Markdown and LaTeX, with their figures and named tables.

    The keys of the result are file names. `drawing` takes a figure's name. Each
    figure is drawn in each format of `suffixes`, which must include svg for the HTML page. A
    headline figure is always drawn as PDF too, for the LaTeX to include.
    """
    figures = [block for block in blocks if isinstance(block, Figure)]
    tables = [block for block in blocks if isinstance(block, Table) and block.name]
    names = [figure.name for figure in figures]
    pdf_names = [figure.name for figure in figures if figure.headline or "pdf" in suffixes]
    tasks = [(name, kind) for kind in suffixes if kind != "pdf" for name in names]
    tasks += [(name, "pdf") for name in pdf_names]

    def render(task: tuple[str, str]) -> bytes:
        name, suffix = task
        return canvas.render(drawing(name), suffix)

    images = dict(workers.map("Drawing", render, tasks))
    return {
        **{f"figures/{name}.{kind}": image for (name, kind), image in images.items()},
        **{f"tables/{table.name}.tex": latex.table(table) + "\n" for table in tables},
        "report.md": markdown.render(blocks, "png" if "png" in suffixes else "svg"),
        "report.html": page.render(blocks, {name: images[name, "svg"] for name in names}),
        "report.tex": latex.render(blocks, pdf_names),
    }
