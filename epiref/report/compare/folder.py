"""The full report of a comparison, as a folder of files."""

from dataclasses import asdict

from epiref.report.compare import table
from epiref.report.compare.compose import document
from epiref.report.compare.figure import drawing
from epiref.report.destination import Destination
from epiref.report.folder import illustrated_files
from epiref.report.formats import records
from epiref.running.workers import Workers
from epiref.verdicts.compare import ComparisonReport
from epiref.verdicts.report_data import schema_text


def write_comparison(report: ComparisonReport, destination: Destination, workers: Workers) -> None:
    """Write a comparison in every format."""
    blocks, suffixes = document(report), destination.figure_suffixes
    contents = illustrated_files(blocks, lambda _: drawing(report), suffixes, workers)
    contents["report.json"] = records.to_json(asdict(report)) + "\n"
    contents["report.schema.json"] = schema_text()
    contents[f"tables/{table.NAME}.csv"] = records.to_csv(table.cell_rows(report))
    destination.write(contents)
