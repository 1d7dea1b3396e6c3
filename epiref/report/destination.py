"""The folder that a full report goes to, and the files in it that the report may replace."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from epiref.report.document import safe_names
from epiref.report.files import check_writable, write_folder
from epiref.report.overwriting import check_folder

FIGURE_SUFFIXES = ("svg", "png", "pdf")

# The files that each kind of report writes in tables/. With these, a file of the user's is noticed
# before a long run. Whatever is really written is checked again at the end.
_FINDING_TABLES = (
    *("findings.csv", "budget.csv", "ranges.csv", "verdicts.tex", "statistics.tex", "ranges.tex"),
    *("by-distance.csv", "by-latitude.csv", "by-azimuth.csv"),
)
_TABLES = {
    "audit": (*_FINDING_TABLES, "comparison.csv", "comparison.tex"),
    "network": (*_FINDING_TABLES, "by-station.csv", "worst-pairs.tex"),
    "compare": ("errors.csv", "errors.tex"),
    "relocate": (
        *("shifts.csv", "by-gap.csv", "worst.csv", "events.csv"),
        *("shifts.tex", "time-errors.tex", "by-gap.tex", "worst.tex"),
    ),
}
_FIGURES_OF_A_METHOD = {
    "audit": ("distance", "map", "budget"),
    "network": ("distance", "map", "budget", "stations"),
    "compare": (),
    "relocate": ("map", "gap"),
}


@dataclass(frozen=True)
class Destination:
    """A folder for a report, the formats of its figures, and the inputs that it must spare."""

    folder: Path
    figure_suffixes: Sequence[str]  # such as svg and png
    inputs: Sequence[Path]

    def expected_files(self, command: str, titles: Iterable[str]) -> list[str]:
        """Name the files of a command's report on the methods or claims with these titles."""
        slugs = safe_names(titles)
        names = ["report.html", "report.md", "report.tex", "report.json"]
        figures = [f"{slug}-{kind}" for slug in slugs for kind in _FIGURES_OF_A_METHOD[command]]
        if command != "relocate":
            names.append("report.schema.json")
            if command == "compare":
                figures.append("errors")
            elif len(slugs) > 1:
                figures += ["bounds", "methods"]
        names += [f"tables/{name}" for name in _TABLES[command]]
        suffixes = dict.fromkeys([*self.figure_suffixes, "pdf"])  # report.tex needs some PDFs
        return names + [f"figures/{x}.{suffix}" for x in figures for suffix in suffixes]

    def check(self, names: Iterable[str]) -> None:
        """Raise an error if these files cannot be written, or would overwrite the user's."""
        check_folder(self.folder, names, self.inputs)
        check_writable(self.folder)

    def write(self, contents: Mapping[str, str | bytes]) -> None:
        """Write all of the files or none. The keys are their names."""
        check_folder(self.folder, contents, self.inputs)
        write_folder(self.folder, contents)
