"""What `audit`, `network` and `compare` return: their data, and ways to show and to save it.

The classes that hold the data know nothing of reports. Each subclass here adds no field, so it
compares, pickles and turns into JSON as its parent does.
"""

import os
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epiref.errors import EpirefError, unknown
from epiref.evidence.results import Finding
from epiref.report import detail
from epiref.report.compare import compose as comparison
from epiref.report.compare.table import cell_rows
from epiref.report.compose import widest_findings
from epiref.report.destination import FIGURE_SUFFIXES, Destination
from epiref.report.document import Block
from epiref.report.formats import notebook, records, text
from epiref.report.short import short_answer
from epiref.report.view import main_result
from epiref.running.workers import Workers
from epiref.verdicts.compare import ComparisonReport
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class _Result:
    """The methods that every result has. They work from the whole report of the run."""

    _report: Report | None = None  # a copy made by `dataclasses.replace` has none

    @classmethod
    def of(cls, data: Any, report: Report) -> Self:
        """Copy the fields of `data`, which is the report or its one finding."""
        result = cls(**{field.name: getattr(data, field.name) for field in fields(data)})
        result._report = report
        return result

    def to_frame(self) -> "DataFrame":
        """Return the rows of ``--format csv`` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise EpirefError("to_frame() needs pandas: pip install pandas") from None
        report = self._whole_report()
        if isinstance(report, ComparisonReport):
            rows = cell_rows(report)
        else:
            rows = records.finding_rows(map(asdict, report.findings))
        return pandas.DataFrame(rows, columns=records.flat_columns(rows))

    def plot(self) -> "Figure":
        """Draw the error against distance, and return the matplotlib figure."""
        from epiref.report.compare import figure
        from epiref.report.drawing import canvas, finding, methods

        report = self._whole_report()
        findings = widest_findings(report)
        if not findings:
            raise EpirefError("there is no error of length to plot; to_frame() has the figures")
        if isinstance(report, ComparisonReport):
            return canvas.pyplot_figure(figure.drawing(report))
        if len(findings) > 1:
            return canvas.pyplot_figure(methods.drawing(findings))
        return canvas.pyplot_figure(finding.drawing(findings[0], "distance"))

    def save(self, folder: str | os.PathLike[str], figures: Sequence[str] = ()) -> Path:
        """Write the full report into a folder, as ``--out`` does, and return its HTML page.

        `figures` may add ``"png"`` and ``"pdf"`` to the SVG. No file of yours is overwritten.
        """
        from epiref.report.compare.folder import write_comparison
        from epiref.report.folder import write_report

        suffixes = ["svg", *([figures] if isinstance(figures, str) else figures)]
        for suffix in suffixes:
            if suffix not in FIGURE_SUFFIXES:
                raise unknown("kind of figure", suffix, FIGURE_SUFFIXES)
        destination = Destination(Path(folder), list(dict.fromkeys(suffixes)), inputs=())
        report = self._whole_report()
        if isinstance(report, ComparisonReport):
            write_comparison(report, destination, Workers())
        else:
            write_report(report, destination, Workers())
        return destination.folder / "report.html"

    def __str__(self) -> str:
        if self._report is None:
            return repr(self)
        return text.render(self._short_answer()).rstrip()

    def _repr_html_(self) -> str | None:
        """Show the short answer in a notebook. A lone finding gains its errors by distance."""
        if self._report is None:
            return None
        blocks = self._short_answer()
        if len(self._report.findings) == 1 and not isinstance(self._report, ComparisonReport):
            (finding,) = self._report.findings
            if (result := main_result(finding)).bands and not finding.far_off:
                blocks.insert(-1, detail.table_by_distance(result))
        return notebook.render(blocks)

    def _short_answer(self) -> list[Block]:
        report = self._whole_report()
        if isinstance(report, ComparisonReport):
            return comparison.short_answer(report, verbose="save()")
        return short_answer(report, verbose="save()")

    def _whole_report(self) -> Report:
        if self._report is None:
            raise EpirefError("this is an altered copy of a result; use the result itself")
        return self._report


class AuditResult(_Result, Finding):
    """The `Finding` that `epiref.audit` returns."""


class NetworkResult(_Result, NetworkReport):
    """The report that `epiref.network` returns."""


class ComparisonResult(_Result, ComparisonReport):
    """The report that `epiref.compare` returns."""
