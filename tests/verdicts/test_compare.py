"""`epiref compare`. Expected values come from tests/oracle.py, geographiclib and plain numpy."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import oracle
import pytest
from geographiclib.geodesic import Geodesic
from pyproj import Geod

import epiref
from epiref import Domain

LIGHT = ("--effort", "light", "--jobs", "1")
SPHERE = """
import os
import numpy as np

def sphere(lat1, lon1, lat2, lon2):
    p, q, dlon = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    term = np.sin((q - p) / 2) ** 2 + np.cos(p) * np.cos(q) * np.sin(dlon / 2) ** 2
    return 2 * RADIUS * np.arcsin(np.sqrt(np.minimum(term, 1)))

def short_only(lat1, lon1, lat2, lon2):
    km = sphere(lat1, lon1, lat2, lon2)
    return np.where(km < 150, km, np.nan)

def stops_if_long(lat1, lon1, lat2, lon2):
    km = sphere(lat1, lon1, lat2, lon2)
    return km if np.all(km < 150) else os._exit(3)
"""


def sphere_km(radius_km, *pair):
    names = {"RADIUS": radius_km}
    exec(SPHERE, names)
    return names["sphere"](*pair)


def geodesic_km(*pair):
    return Geodesic.WGS84.Inverse(*pair)["s12"] / 1000


def write_sphere(radius_km):
    Path("mine.py").write_text(f"RADIUS = {radius_km}\n{SPHERE}", encoding="utf-8")


@pytest.fixture(scope="module")
def table():
    domain, effort = Domain(mean_lat_deg=(22, 41)), {"effort": "light", "samples": 24_000}
    return epiref.compare(
        ["haversine", "hsu"], [40, 350, 700, 900], "250 m", domain, jobs=1, **effort
    )


def test_each_worst_pair_is_in_its_band_and_errs_as_the_oracle_says(table):
    judged = [cell for cell in table.cells if cell.worst]
    assert len(judged) == 5
    for cell in judged:
        pair = cell.worst.pair
        name = {"haversine": None, "hsu": "hsu"}[cell.method]
        given_km = oracle.distance_km(name, *pair) if name else sphere_km(6371, *pair)
        assert cell.from_km - 1e-6 <= geodesic_km(*pair) <= cell.to_km + 1e-6
        assert cell.max_km == pytest.approx(abs(given_km - geodesic_km(*pair)), abs=1e-8)


def test_cells_agree_with_a_sample_drawn_apart_from_the_package(table):
    rng, count = np.random.default_rng(5), 40_000
    for cell in table.cells[:3]:
        lat1 = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([15, 48])), count)))
        km = np.sqrt(rng.uniform(cell.from_km**2, cell.to_km**2, count))
        lon2, lat2, _ = Geod(ellps="WGS84").fwd(0 * km, lat1, rng.uniform(0, 360, count), km * 1e3)
        errors = (sphere_km(6371, lat1, 0, lat2, lon2) - km)[abs((lat1 + lat2) / 2 - 31.5) < 9.5]
        rms = np.sqrt(np.mean(errors**2))
        assert cell.rms_km == pytest.approx(rms, rel=0.04)
        assert cell.bias_km == pytest.approx(errors.mean(), abs=0.07 * rms)
        assert abs(errors).max() <= cell.max_km <= 1.03 * abs(errors).max()


def test_cells_outside_a_valid_domain_are_partial_or_blank(table):
    inner, across, beyond = table.cells[3:]
    assert [cell.partial for cell in table.cells] == [False] * 3 + [True, True, False]
    assert (inner.verdict, across.verdict, table.passed) == ("confirmed", "confirmed", False)
    assert across.worst.distance_km <= 500 + 1e-6
    assert (beyond.max_km, beyond.rms_km, beyond.worst, beyond.verdict) == (None,) * 4


@pytest.mark.sweep
def test_no_answer_does_not_keep_the_bound(run):
    write_sphere(6371)
    result = run("compare", "mine.py:short_only", "--bands", "0,120,180,240", "--max-error", 50,
                 *LIGHT, "--format", "json")  # fmt: skip
    cells = result.json["cells"]
    assert [cell["verdict"] for cell in cells] == ["confirmed", "refuted", "refuted"]
    assert [cell["no_answer"] > 0 for cell in cells] == [False, True, True]
    assert (cells[1]["max_km"] < 50, cells[2]["max_km"], result.status) == (True, None, 1)


@pytest.mark.sweep
def test_only_the_cell_in_which_the_code_stops_is_marked_as_cut_short(run):
    write_sphere(6371)
    result = run.short("compare", "mine.py:stops_if_long", "--bands", "0,120,180",
                       "--max-error", 50, *LIGHT)  # fmt: skip
    (row,) = (line for line in result.out.splitlines() if " worst  " in line)
    short, long = (cell.lstrip("0123456789.,") for cell in row.split()[-2:])
    assert (short, long, result.status) == ("*", "‡§", 1)
    assert "§ The code hangs or crashes" in " ".join(result.out.split())


@pytest.mark.sweep
def test_own_flags_share_the_samples_replay_and_are_checked(run):
    write_sphere(6371e3)
    flags = ("--bands", "1deg,2deg", *LIGHT, "--format", "json")
    result = run("compare", "haversine", "mine.py:sphere --unit m", *flags)
    built_in, mine = result.json["cells"]
    assert (mine["from_km"], result.json["ellipsoid"]) == (pytest.approx(111.195, 1e-5), "wgs84")
    assert mine["bias_km"] == pytest.approx(built_in["bias_km"], abs=1e-9)
    assert abs(run.replay(mine["worst"]["replay"])["error_km"]) == pytest.approx(mine["max_km"])

    Path("base.json").write_text(result.out, encoding="utf-8")
    assert run("check", "base.json", "--jobs", 1).status == 0
    write_sphere(6390.5e3)
    changed = run("check", "base.json", "--jobs", 1, "--format", "json")
    assert changed.status == 1
    assert {row["finding"].split(" to ")[0] for row in changed.json["drift"]} == {
        "mine.py:sphere (111.194927"
    }


EVENTS = [(23.1, 120.4), (24.7, 122.3), (33.2, 131.9)]
STATIONS = [(23.5, 120.9), (25.0, 121.5), (32.6, 130.7)]


def test_a_network_uses_its_own_pairs(run, write):
    files = ("--events", write("e.csv", EVENTS), "--stations", write("s.csv", STATIONS))
    result = run("compare", "haversine", "hsu", "--bands", "0,10,100,300", *files, "--format=csv")
    rows = list(csv.DictReader(result.out.splitlines()))
    pairs = [(*event, *station) for event in EVENTS for station in STATIONS]
    errors = [sphere_km(6371, *x) - geodesic_km(*x) for x in pairs if 100 < geodesic_km(*x) < 300]
    figures = [float(rows[2][key]) for key in ("max_km", "rms_km", "bias_km")]
    expected = [max(map(abs, errors)), np.sqrt(np.mean(np.square(errors))), np.mean(errors)]
    assert figures == pytest.approx(expected)
    assert [row["max_km"] == "" for row in rows] == [True, False, False] * 2
    assert [row["partial"] for row in rows[3:]] == ["false", "false", "true"]


def test_network_distance_counts_only_the_pairs_asked_for(run, write):
    files = write("e.csv", EVENTS), write("s.csv", STATIONS)
    flags = shlex.split("--method haversine --method hsu --max-error 5 --format json")
    result = run("network", *files, "--distance", "100:700", *flags)
    counts = [(f["fair_pairs"], f["outside_domain"]) for f in result.json["findings"]]
    assert (counts, result.json["meets_bound"]) == ([(3, 0), (2, 1)], ["haversine"])
    Path("base.json").write_text(result.out, encoding="utf-8")
    assert run("check", "base.json").status == 0
    beyond = epiref.network(*files, ["haversine", "hsu"], distance=(600, 5000), jobs=1)
    assert (beyond.findings[0].fair_pairs, beyond.not_applicable) == (4, ("hsu",))


@pytest.mark.parametrize(
    ("one", "other", "shared"),
    [
        ((100, 140, 0, 30), (120, 200, 10, 50), (120, 140, 10, 30)),
        ((170, -170, 0, 30), (-175, -100, 0, 30), (-175, -170, 0, 30)),
        ((-180, 180, 0, 30), (170, -170, 20, 40), (170, -170, 20, 30)),
        ((10, 20, 0, 30), (20, 40, 0, 30), None),
        ((10, 20, 0, 30), (10, 20, 30, 40), None),
    ],
)
def test_the_overlap_of_two_regions(one, other, shared):
    expected = Domain(region=shared) if shared else None
    assert Domain(region=one).overlap(Domain(region=other)) == expected
    assert Domain(region=other).overlap(Domain(region=one)) == expected


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("jma --bands 100", "two or more edges"),
        ("jma --bands 0,500,100", "edges that increase"),
        ("jma --bands 0,far", "'far'"),
        ("--bands 0,100", "name the methods"),
        ("hsu --bands 600,900", "hsu is valid for up to 500 km"),
        ("jma --events e.csv", "both --events and --stations"),
        ("jma --quantity azimuth", "epicentral distances"),
        ("'jma --unit m'", "takes no flags"),
        ("'mine.py:sphere --units m'", "did you mean '--unit'"),
        ("'mine.py:sphere --unit'", "--unit needs"),
    ],
)
def test_bad_input_is_refused(run, arguments, phrase):
    assert run("compare", *shlex.split(arguments)).refused(phrase)


@pytest.mark.sweep
def test_the_folder_is_rewritten_but_spares_other_files(run):
    command = ("compare", "andoyer", "hsu", "--bands", "0,300,800", "--max-error", "1km", *LIGHT)
    result = run(*command, "--out", "table")
    assert result.out.startswith("confirmed")
    assert "*†" in result.out
    assert len(json.loads(Path("table/report.json").read_text(encoding="utf-8"))["cells"]) == 4
    assert b"/Type3" not in Path("table/figures/errors.pdf").read_bytes()
    assert "the geodesic on WGS84" in Path("table/tables/errors.tex").read_text(encoding="utf-8")
    assert run(*command, "--out", "table").status == 0
    Path("table/tables/errors.tex").write_text("my own table", encoding="utf-8")
    assert run(*command, "--out", "table").refused("errors.tex", "never overwritten")
    assert Path("table/tables/errors.tex").read_text(encoding="utf-8") == "my own table"


def test_a_bias_has_no_more_decimals_than_its_rms(run):
    """A sphere's bias on the globe is nearly zero, and its digits would be those of chance."""
    table = run.short("compare", "haversine", "--bands", "0,30,100", "--samples", 4000, *LIGHT).out
    rms, bias = (line.split()[1:] for line in table.splitlines() if line.startswith("    "))
    assert [len(x.partition(".")[2]) for x in (*rms, *bias)] == [1, 0, 1, 0]


def test_rough_code_that_also_gives_an_azimuth(run):
    code = "def f(a, b, c, d):\n    return {'dist': 1.2 * sphere(a, b, c, d), 'az': 0 * a}\n"
    Path("mine.py").write_text(f"RADIUS = 6371\n{SPHERE}\n{code}", encoding="utf-8")
    flags = ("--bands", "0,100", "--samples", 1000, *LIGHT, "--format", "json")
    (cell,) = run("compare", "mine.py:f", *flags).json["cells"]
    assert cell["max_km"] == pytest.approx(20.3, abs=0.5)
