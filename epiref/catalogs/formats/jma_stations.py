"""JMA's list of intensity stations, code_p.dat, whose 4311 and 14122 are 43°11′ and 141°22′."""

import re
from dataclasses import replace

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.general import read_table
from epiref.catalogs.text import Sample

_RECORD = re.compile(r"\d{7}\t[^\t]*\t[2-4]\d[0-5]\d\t1[2-5]\d[0-5]\d\t\d{12}")


def recognised(sample: Sample) -> bool:
    return sum(bool(_RECORD.match(line)) for line in sample.lines) > len(sample.lines) / 2


def read(sample: Sample, want: Want, how: Options) -> Content:
    how = replace(how, columns="lat_ddmm=3,lon_ddmm=4,name=2")
    table = read_table(sample.texts[:1], "station", how, ["\t"])
    return Content("JMA intensity stations", "lat_ddmm=3, lon_ddmm=4", ["station"], table.rows)
