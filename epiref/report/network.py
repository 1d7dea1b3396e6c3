"""The part of a report that only a network has."""

from collections.abc import Iterator

from epiref.plugins.bounds import format_bound
from epiref.report import reading
from epiref.report.columns import counts, errors, lengths, table, words
from epiref.report.document import Block, Paragraph
from epiref.verdicts.network import NetworkReport


def network(report: NetworkReport) -> Iterator[Block]:
    text = f"{report.events:,} events × {report.stations:,} stations."
    if bound := report.request.max_error_km:
        within = format_bound(bound, report.request.max_error_relative)
        text += f" Within {within} on every pair: {', '.join(report.meets_bound) or 'none'}."
    if report.not_applicable:
        text += f" No pair lies in the domain of {', '.join(report.not_applicable)}."
    yield Paragraph(text)
    yield from reading.files(report.files)
    yield from _worst_pairs(report)
    yield from reading.skipped(report.skipped)


def _worst_pairs(report: NetworkReport) -> Iterator[Block]:
    rows = [(f, f.worst) for f in report.findings if f.worst and f.worst.error_km is not None]
    rows.sort(key=lambda row: abs(row[1].error_km or 0))
    if rows:
        findings = [finding for finding, _ in rows]
        yield table(
            words("Method", (f.method for f in findings)),
            errors("Worst error", findings, (worst.error_km for _, worst in rows), signed=True),
            words("Event", (worst.event for _, worst in rows)),
            words("Station", (worst.station for _, worst in rows)),
            lengths("Distance", (worst.distance_km for _, worst in rows), unit="km"),
            counts("Outside domain", (f.outside_domain for f in findings)),
            name="worst-pairs",
        )
