"""The folder that holds the papers' published numbers, and the reader of its tables."""

import csv
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the folder inside the package; a checkout has it beside the package.
CASES = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"


def read_table(path: str | Path) -> list[dict[str, str]]:
    """Read a CSV file under `CASES`, or at a full path. Lines that start with # are credits."""
    with (CASES / path).open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(line for line in lines if not line.startswith("#")))
