"""hypoDD's lists of events: event.dat, and its .loc and .reloc. ObsPy reads its phases."""

import re
from dataclasses import replace

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.cells import SPACES
from epiref.catalogs.tables.general import read_table
from epiref.catalogs.text import Sample

_REAL = r" +-?\d*\.\d+"
_LAYOUTS = {
    rf" *\d{{8}} +\d{{1,8}}(?:{_REAL}){{7}} +\d+ *": "lat=3,lon=4,depth_km=5,name=10",
    rf" *\d+(?:{_REAL}){{9}} +\d{{4}}(?: +\d\d?){{4}}{_REAL}.*": "lat=2,lon=3,depth_km=4,name=1",
}


def _columns(sample: Sample) -> str | None:
    first = sample.lines[0] if sample.lines else ""
    return next((columns for sign, columns in _LAYOUTS.items() if re.fullmatch(sign, first)), None)


def recognised(sample: Sample) -> bool:
    return _columns(sample) is not None


def read(sample: Sample, want: Want, how: Options) -> Content:
    table = read_table(sample.texts[:1], "event", replace(how, columns=_columns(sample)), [SPACES])
    return replace(table, format="hypoDD events", general=False)
