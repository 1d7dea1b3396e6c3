"""Writing a relocation's full report as a folder of files."""

from epiref.location.relocation import Relocation
from epiref.report.captions import COASTLINE_CREDIT
from epiref.report.destination import Destination
from epiref.report.document import Figure, safe_names
from epiref.report.drawing.canvas import Drawing
from epiref.report.folder import illustrated_files
from epiref.report.formats.records import to_csv, to_json
from epiref.report.location import figures, records
from epiref.report.location.compose import cause_of_shifts, compose
from epiref.running.workers import Workers

_CAPTIONS = {
    "map": "{} moves each epicentre as its arrow shows. Where epicentres crowd, only the first in "
    f"the catalogue has an arrow. Triangles are stations. {COASTLINE_CREDIT}",
    "gap": "{} moves each epicentre this far, against its azimuthal gap.",
}


def write_report(relocation: Relocation, destination: Destination, workers: Workers) -> None:
    """Write the report, its figures and its tables."""
    results = [result for result in relocation.results if result.located]
    by_slug = dict(zip(safe_names(each.method for each in results), results, strict=True))

    def drawing(name: str) -> Drawing:
        slug, _, kind = name.rpartition("-")
        return figures.drawing(relocation, by_slug[slug], kind)

    data = records.to_json_data(relocation)
    shown = [
        Figure(f"{slug}-{kind}", caption.format(cause_of_shifts(relocation, result)), headline=True)
        for slug, result in by_slug.items()
        for kind, caption in _CAPTIONS.items()
    ]
    blocks = list(compose(relocation, figures=shown))
    contents = illustrated_files(blocks, drawing, destination.figure_suffixes, workers) | {
        "report.json": to_json({"schema": 1, **data}) + "\n",
        "tables/shifts.csv": to_csv(map(records.flatten_statistics, data["results"])),
        "tables/by-gap.csv": to_csv(records.rows_by_method(data, "by_gap")),
        "tables/worst.csv": to_csv(records.rows_by_method(data, "worst")),
        "tables/events.csv": "".join(records.event_lines(relocation)),
    }
    destination.write(contents)
