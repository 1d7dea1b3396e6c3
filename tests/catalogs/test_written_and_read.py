"""What a program writes is read back, and a line that is damaged is reported."""

import random
import re

import numpy as np
import pytest
from samples import sites_of
from writers import FORMATS, random_sites

from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.rows import Options


def written(name, seed, count=60):
    return FORMATS[name], random_sites(FORMATS[name], random.Random(seed), count)


def assert_placed(lat, lon, sites):
    np.testing.assert_allclose(np.transpose([lat, lon]), [s[1:3] for s in sites], 0, 1e-9)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_sites_are_read_back(tmp_path, name, ending, seed):
    form, sites = written(name, f"{seed}{ending}")
    found, skipped = sites_of(tmp_path, form.text(sites).replace("\n", ending), form.owner)
    assert (skipped, re.split("[ ,]", name)[0] in found.source.format) == ([], True)
    assert_placed(found.lat, found.lon, sites)
    levels = found.depth_km if form.owner == "event" else found.height_km * 1000
    np.testing.assert_allclose(levels, [site.level for site in sites], 0, 1e-9)
    if form.owner == "station":
        assert [name.removeprefix("XX.") for name in found.names] == [s.code.strip() for s in sites]


def arrivals(folder, text):
    (folder / "file").write_text(text, encoding="utf-8")
    checker = RowChecker("bulletin", Options(skip_bad_rows=True))
    return [row for row in checker.rows([folder / "file"]) if row.positions], checker.skipped


def assert_arrivals(rows, form, sites):
    expected = [("S1", {form.unit: site.distance}) for site in sites]
    assert [(row.name, row.distances) for row in rows] == expected
    assert_placed(*np.transpose([row.positions["event"][:2] for row in rows]), sites)


@pytest.mark.parametrize("name", [name for name, form in FORMATS.items() if form.unit])
def test_arrivals_are_read_back(tmp_path, name, seed):
    form, sites = written(name, seed)
    rows, skipped = arrivals(tmp_path, form.text(sites))
    assert skipped == []
    assert_arrivals(rows, form, sites)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("index", "damage"), [(0, r"1x6\1"), (9, r"1x6\1"), (9, ""), (-1, "")], ids=range(4)
)
def test_a_garbled_or_cut_position_is_reported_and_spoils_no_other(tmp_path, name, index, damage):
    form, sites = written(name, 0, 24)
    sites[index] = sites[index]._replace(lat=77.5, lon=166.5)
    lines = form.text(sites).split("\n")
    damaged = [
        i for i, line in enumerate(lines) if line in form.write(sites[index]) and "166" in line
    ]
    for i in damaged:
        lines[i] = re.sub("166(.*)", damage, lines[i])
    del sites[index]
    found, skipped = sites_of(tmp_path, "\n".join(lines), form.owner, skip_bad_rows=True)
    assert_placed(found.lat, found.lon, sites)
    assert [each.line + form.lines_above for each in skipped] == [i + 1 for i in damaged]
    assert not skipped[0].reason.startswith("left out")
    if form.unit:
        assert_arrivals(arrivals(tmp_path, "\n".join(lines))[0], form, sites)
