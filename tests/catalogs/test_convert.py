import os
import re
from pathlib import Path

import numpy as np
import pytest
from planted import exact

from epiref.plugins.published import read_table

POINTS = read_table("gsi/control_points.csv")
OLD, NEW = (np.array([(p[f"lat{n}"], p[f"lon{n}"]) for p in POINTS], dtype=float) for n in (1, 2))
FORTH, BACK = ("--from", "tokyo", "--to", "jgd2000"), ("--from", "jgd2000", "--to", "tokyo")


def metres(path, expected):
    return exact(*np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T, *expected.T) * 1000


@pytest.fixture
def convert(run):
    def command(content, *flags):
        Path("out").unlink(missing_ok=True)  # only Linux knows an earlier output by its checksum
        Path("in").write_bytes(content)
        result = run("convert", "in", *FORTH, "--out", "out", "--format", "json", *flags)
        assert (result.status, Path("in").read_bytes()) == (0, content), result.err
        return Path("out").read_bytes(), result.json

    return command


def control_points():
    return b"lat,lon\n" + "".join(f"{p['lat1']},{p['lon1']}\n" for p in POINTS).encode()


def test_three_parameters_against_the_control_points(run, convert):
    convert(control_points())
    *land, sea = metres("out", NEW)
    assert 0.75 < min(land) < max(land) < 1.55
    assert sea < 0.002
    run("convert", "out", *BACK, "--out", "back")
    assert metres("back", OLD).max() < 0.001


def test_gsis_grid(run, convert, data):
    grid = ("--grid", data / "datum/TKY2JGD_excerpt.par")
    _, summary = convert(control_points(), *grid)
    assert (summary["by_grid"], summary["by_three_parameters"]) == (1, 9)
    assert metres("out", NEW)[1] < 0.01
    run("convert", "out", *BACK, "--out", "back", *grid)
    assert metres("back", OLD).max() < 0.001


@pytest.mark.sweep
def test_the_whole_grid_by_name(convert):
    _, summary = convert(control_points(), "--grid", "gsi")
    assert (summary["by_grid"], summary["by_three_parameters"]) == (9, 1)
    assert np.median(metres("out", NEW)) < 0.01


def test_a_grid_of_our_own(run, convert):
    cells = "".join(
        f"{code}  12.00000 -12.00000\r\n" for code in (53394500, 53394501, 53394510, 53394511)
    )
    Path("grid").write_text(
        "title\r\nMeshCode   dB(sec)   dL(sec)\r\n" + cells, newline="", encoding="utf-8"
    )
    converted, _ = convert(b"lat,lon\n35.67,139.63\n", "--grid", "grid")
    assert converted == b"lat,lon\n35.673333333,139.626666667\n"
    assert run("convert", "in", *FORTH, "--grid", "in").refused("not a TKY2JGD.par")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_nothing_but_the_coordinates_changes(convert, encoding):
    form = '題\r\n観測点;緯度;経度;備考\r\n"東;京"; {} ;"{}";007\n\n# 終\r髙;{};{};x'
    old = form.format("35,6548652", "139,7445839", "35°39′17.5″N", "139°44′40.5″E")
    converted, _ = convert(old.encode(encoding), "--keep-decimals")
    new = (
        re.escape(form)
        .replace(r"\{\}", "{}")
        .format(r"35,6581\d{3}", r"139,7413\d{3}", "35°39′29.2″N", "139°44′28.9″E")
    )
    assert re.fullmatch(new, converted.decode(encoding))
    assert len(converted) == len(old.encode(encoding))


def test_a_code_pages_duplicate_characters_keep_their_bytes(convert):
    assert convert(b"name,lat,lon\n\xfa\x5c\x87\x90,35.5,139.5\n")[0].startswith(
        b"name,lat,lon\n\xfa\x5c\x87\x90,35.503"
    )


def test_jma_records_and_whole_minutes(convert):
    def record(lat, lon):
        return (
            f"J2000010203040506 012{lat} 034{lon} 056 10     35v".encode()
            + "相模湾".encode("cp932").ljust(41)
            + b"\n"
        )

    coarse, abroad = record(" 3506  ", " 13930  "), record("- 70352", " 1300054")
    converted, summary = convert(record(" 355990", " 1400010") + coarse + abroad)
    assert converted == record(" 360009", " 1395990") + coarse + abroad
    assert (summary["converted"], summary["left_whole_minutes"], summary["left_outside_japan"]) == (
        1,
        1,
        1,
    )
    assert convert(coarse, "--whole-minutes")[0] == record(" 350620", " 1392981")


def test_whole_minutes_are_left_for_hypocentres_but_not_stations(convert):
    assert convert("id,lat,lon\nA,35°06′N,139°30′E\n".encode())[1]["left_whole_minutes"] == 1
    assert convert("station,lat,lon\nA,35°06′N,139°30′E\n".encode())[1]["converted"] == 1


def test_remote_islands_and_bad_rows(run, convert):
    converted, summary = convert(b"lat,lon\n27.09,142.19\nx,y\n35.5,139.5\n", "--skip-bad-rows")
    assert (summary["remote"], summary["skipped"][0]["line"]) == (1, 3)
    assert b"\nx,y\n" in converted
    assert "remote islands" in run("convert", "in", *FORTH, "--skip-bad-rows").err
    assert run("convert", "in", *FORTH, "--out", "out").refused("line 3")
    assert Path("out").read_bytes() == converted


@pytest.mark.parametrize(("north_s", "east_s"), [(-10, 15), (32, -35)])
def test_back_from_an_island_that_three_parameters_miss(run, north_s, east_s):
    """The grid has one cell, at 25°50′N, 131°15′E. Three parameters point to the sea beside it."""
    corners = (38316200, 38316201, 38316210, 38316211)
    cells = "".join(f"{code} {north_s:9.5f} {east_s:9.5f}\n" for code in corners)
    Path("grid").write_text("title\nMeshCode   dB(sec)   dL(sec)\n" + cells, encoding="utf-8")
    old = np.array([[25.8375, 131.2565]])
    lat, lon = old[0] + np.array([north_s, east_s]) / 3600
    Path("in").write_text(f"lat,lon\n{lat:.10f},{lon:.10f}\n25.5,131.5\n", encoding="utf-8")
    done = run("convert", "in", *BACK, "--grid", "grid", "--out", "out")
    assert metres("out", old.repeat(2, axis=0))[0] < 0.001
    assert "south of 30°N: 1." in done.err
    assert "--grid gsi" not in done.err


def test_other_countries_are_named(convert):
    taipei, kaohsiung, seoul = "25.04,121.51", "22.6,120.3", "37.57,126.98"
    yonaguni, tsushima, wakkanai, okushiri = (
        "24.45,122.94",
        "34.69,129.4",
        "45.52,141.9",
        "42.2,139.4",
    )
    rows = ["lat,lon", taipei, kaohsiung, seoul, yonaguni, tsushima, wakkanai, okushiri, ""]
    _, summary = convert("\n".join(rows).encode())
    assert [warning.partition(". ")[0] for warning in summary["warnings"]] == [
        "positions in or near Taiwan: 2",
        "positions in or near Korea: 1",
        "positions south of 30°N: 1",
    ]


def test_the_input_is_never_overwritten(run):
    Path("in").write_bytes(b"lat,lon\n35.5,139.5\n")
    make_link = os.link if os.name == "nt" else os.symlink  # which on Windows needs a privilege
    make_link("in", "link")
    for name in ("in", "./in", "link"):
        assert run("convert", "in", *FORTH, "--out", name).refused("never overwritten")
    assert run("convert", "in", *FORTH).out.startswith("lat,lon\n35.503")
