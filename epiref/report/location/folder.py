"""A relocation's full report, as a folder of files."""

from collections.abc import Sequence
from pathlib import Path

from epiref.location.relocation import Relocation
from epiref.location.shifts import Result
from epiref.report.document import Figure, Heading, safe_names
from epiref.report.files import refuse_overwrite, write_folder
from epiref.report.formats import latex, markdown, page
from epiref.report.formats.records import to_csv, to_json
from epiref.report.location import figures, records
from epiref.report.location.compose import compose, figure_blocks
from epiref.running.workers import Workers


def write_report(
    relocation: Relocation, folder: Path, suffix: str, inputs: Sequence[Path], workers: Workers
) -> None:
    """Figures are always SVG, for the page, and also of the kind that `suffix` names."""
    shown: list[Figure] = []
    owners: dict[str, Result] = {}
    results = [result for result in relocation.results if result.located]
    for result, slug in zip(results, safe_names(each.method for each in results), strict=True):
        shown += figure_blocks(slug, result)
        owners |= {figure.name: result for figure in shown[-2:]}

    def draw(task: tuple[str, str]) -> bytes:
        name, kind = task
        return figures.draw(relocation, owners[name], name.rpartition("-")[2], kind)

    tasks = [(name, kind) for name in owners for kind in sorted({"svg", suffix})]
    images = dict(workers.map("Drawing", draw, tasks))
    data, words = records.plain(relocation), list(compose(relocation))
    blocks = [*words, *[Heading(2, "Figures")] * bool(shown), *shown]
    texts = {
        "report.html": page.render(blocks, {name: images[name, "svg"] for name in owners}),
        "report.md": markdown.render(blocks, "png" if suffix == "png" else "svg"),
        "report.tex": latex.render(words),
        "report.json": to_json({"schema": 1, **data}) + "\n",
        "tables/shifts.csv": to_csv(map(records.flat, data["results"])),
        "tables/events.csv": "".join(records.event_lines(relocation)),
    }
    for key in ("by_gap", "worst"):
        rows = ({"method": r["method"], **row} for r in data["results"] for row in r[key])
        texts[f"tables/{key.replace('_', '-')}.csv"] = to_csv(map(records.flat, rows))
    contents = {name: text.encode(errors="replace") for name, text in texts.items()}
    contents |= {f"figures/{name}.{kind}": image for (name, kind), image in images.items()}
    for name in contents:
        refuse_overwrite(folder / name, inputs)
    write_folder(folder, contents)
