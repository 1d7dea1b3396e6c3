"""The types of the files, or objects, that a request names."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

Input: TypeAlias = str | os.PathLike[str] | Any  # or an ObsPy object, or a table of columns


@dataclass(frozen=True, kw_only=True)
class Files:
    """A network's two files, and how to read them."""

    events: str
    stations: str
    columns: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
