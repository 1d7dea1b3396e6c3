"""Tables with no header whose columns are known: JMA's code_p.dat, and hypoDD's lists of events."""

import re
from dataclasses import replace

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.reader import read_table
from epiref.catalogs.tables.separators import SPACES
from epiref.catalogs.text import FileSample

_JMA_STATION = re.compile(r"\d{7}\t[^\t]*\t[2-4]\d[0-5]\d\t1[2-5]\d[0-5]\d\t\d{12}")
_REAL = r" +-?\d*\.\d+"
_HYPODD = {  # event.dat; then .loc and .reloc
    rf" *\d{{8}} +\d{{1,8}}(?:{_REAL}){{7}} +\d+ *": "lat=3,lon=4,depth_km=5,name=10",
    rf" *\d+(?:{_REAL}){{9}} +\d{{4}}(?: +\d\d?){{4}}{_REAL}.*": "lat=2,lon=3,depth_km=4,name=1",
}


def _hypodd_columns(sample: FileSample) -> str | None:
    first = sample.lines[0] if sample.lines else ""
    return next((columns for sign, columns in _HYPODD.items() if re.fullmatch(sign, first)), None)


def recognised(sample: FileSample) -> bool:
    stations = sum(bool(_JMA_STATION.match(line)) for line in sample.lines)
    return stations > len(sample.lines) / 2 or _hypodd_columns(sample) is not None


def read(sample: FileSample, want: Want, how: Options) -> Content:
    if columns := _hypodd_columns(sample):
        table = read_table(sample.texts[:1], "event", replace(how, columns=columns), [SPACES])
        return replace(table, format="hypoDD events", kind_unstated=False)
    how = replace(how, columns="lat_ddmm=3,lon_ddmm=4,name=2")  # 4311 is 43°11′
    table = read_table(sample.texts[:1], "station", how, ["\t"])
    return Content("JMA intensity stations", "lat_ddmm=3, lon_ddmm=4", ["station"], table.rows)
