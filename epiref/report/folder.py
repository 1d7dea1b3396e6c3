"""The full report, as a folder of files."""

from dataclasses import asdict
from pathlib import Path

from epiref.report import detail
from epiref.report.compose import BOUNDS_FIGURE, METHODS_FIGURE, bounded, charted, compose
from epiref.report.document import Figure, Table
from epiref.report.drawing import finding, overview
from epiref.report.files import write_folder
from epiref.report.formats import latex, markdown, page, records
from epiref.running.workers import Workers
from epiref.verdicts.report_data import Report, schema_text


def write_report(report: Report, folder: Path, suffix: str, workers: Workers) -> None:
    """Figures are always SVG, for the page, and also of the kind that `suffix` names."""
    blocks, data = compose(report), asdict(report)
    findings = (*report.findings, *report.survey)
    by_slug = dict(zip(detail.slugs(findings), findings, strict=True))
    names = [block.name for block in blocks if isinstance(block, Figure)]

    def draw(task: tuple[str, str]) -> bytes:
        if task[0] == BOUNDS_FIGURE:
            return overview.against_bounds(bounded(report), task[1])
        if task[0] == METHODS_FIGURE:
            return overview.against_distance(charted(report), task[1])
        slug, _, kind = task[0].rpartition("-")
        return finding.draw(by_slug[slug], kind, task[1])

    tasks = [(name, kind) for kind in dict.fromkeys(["svg", suffix]) for name in names]
    drawn = dict(workers.map("Drawing", draw, tasks))
    texts = {
        "report.json": records.to_json(data) + "\n",
        "report.schema.json": schema_text(),
        "report.md": markdown.render(blocks, "png" if suffix == "png" else "svg"),
        "report.html": page.render(blocks, {name: drawn[name, "svg"] for name in names}),
        "report.tex": latex.render(blocks),
    }
    texts |= {f"tables/{name}.csv": text for name, text in records.csv_tables(data).items()}
    texts |= {
        f"tables/{block.name}.tex": latex.table(block) + "\n"
        for block in blocks
        if isinstance(block, Table) and block.name
    }
    images = {f"figures/{name}.{kind}": image for (name, kind), image in drawn.items()}
    write_folder(
        folder, images | {name: text.encode(errors="replace") for name, text in texts.items()}
    )
