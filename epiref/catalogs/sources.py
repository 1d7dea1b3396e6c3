"""The files that a request names."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Files:
    """A network's two files, and how to read them."""

    events: str
    stations: str
    columns: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
