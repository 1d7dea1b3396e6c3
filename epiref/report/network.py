"""The part of a report that only a network has."""

from collections.abc import Iterator

from epiref.report import reading
from epiref.report.document import (
    Block,
    Paragraph,
    Table,
    length,
)
from epiref.verdicts.audit import Report
from epiref.verdicts.network import NetworkReport


def network(report: Report) -> Iterator[Block]:
    if not isinstance(report, NetworkReport):
        return
    text = f"{report.events:,} events × {report.stations:,} stations."
    if bound := report.request.max_error_km:
        text += f" Within {length(bound)} on every pair: {', '.join(report.meets_bound) or 'none'}."
    if report.not_applicable:
        text += f" No pair lies in the domain of {', '.join(report.not_applicable)}."
    yield Paragraph(text)
    yield from reading.files(report.files)
    rows = [
        (
            f.method,
            length(w.error_km, signed=True),
            str(w.event),
            str(w.station),
            length(w.distance_km),
            f"{f.outside_domain:,}",
        )
        for f in report.findings
        if (w := f.worst)
    ]
    headers = ("Method", "Worst error", "Event", "Station", "Distance", "Outside domain")
    yield Table(headers, rows, "lrllrr", "worst-pairs")
    yield from reading.skipped(report.skipped)
