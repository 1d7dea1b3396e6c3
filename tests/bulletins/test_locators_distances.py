"""Which printed distances count, in which unit, and from which origin."""

from pathlib import Path

import numpy as np
import obspy
import oracle
import pytest
import samples
import writers
from writers import FORMATS, Site

import epiref
from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.rows import Options

ONE, TWO = Site(1, 35.25, -120.5, 6.0, 27.7), Site(2, 36.75, -121.125, 11.0, 55.5)


def arrivals_of(path):
    checker = RowChecker("bulletin", Options())
    return [row for row in checker.rows([path]) if row.positions], checker.skipped


@pytest.fixture
def read(tmp_path):
    def arrivals(*lines):
        (tmp_path / "b").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return arrivals_of(tmp_path / "b")

    return arrivals


def test_nonlinlocs_unused_stations_have_no_distance(read):
    *head, phase, end_phase, end = writers.nonlinloc(ONE)
    picked = phase.partition(">")[0]
    unused, unknown = f"{picked}> 0 0 0 1.5 2.5 0 0", f"{picked}> -1 0 0 -1e+20 -1e+20 0 1e+20"
    unweighted = f"{picked}> 4.5 0 0 1.5 2.5 0 12.5"
    rows, _ = read(*head, phase, unused, unknown, unweighted, end_phase, end)
    assert [row.distances for row in rows] == [{"km": 27.7}, {"km": 12.5}]


def test_a_global_run_of_nonlinloc_is_in_degrees_and_places_its_stations(read):
    (row,), _ = read(FORMATS["NonLinLoc"].text([ONE]).replace("SIMPLE", "GLOBAL"))
    assert (row.distances, row.positions["station"][:2]) == ({"deg": 27.7}, (20.9, -10.2))


def test_isf_2_places_its_stations(read):
    *head, phase = writers.isf(ONE)
    rows, _ = read(*head, f"{phase:166}-20.2500 -117.5000", f"{phase:166}  0.0000    0.0000", phase)
    assert [row.positions.get("station", ())[:2] for row in rows] == [(-20.25, -117.5), (), ()]


def test_isfs_phases_may_name_their_origin(read):
    *head, heading, phase = samples.isf(35.25, -120.5, [("AAA", 1.5)]).splitlines()[:-2]
    blocks = [[heading, f" (#OrigID {number})", phase] for number in (1, 2, 3)]
    rows, (left,) = read(*head, *(line for block in blocks for line in block))
    assert [row.positions["event"].lat for row in rows] == [36.25, 35.25]
    assert left.reason == "left out: the phase's origin, 3, is not among the event's"


def test_hypo71s_trial_solutions_give_no_distances(read):
    *_, heading, arrival, _, _ = first = writers.hypo71_printout(ONE)
    trial = ["  1  8.25 36-40.00 121- 5.00  5.00  4 0.50  0.00 D0C", heading, arrival]
    rows, _ = read(*first, *trial, *writers.hypo71_printout(TWO))
    assert [row.distances["km"] for row in rows] == [27.7, 55.5]


@pytest.mark.parametrize(
    ("name", "heading"), [("HYPO71 printout", "STN "), ("ISF", "Sta "), ("NonLinLoc", "PHASE ID")]
)
def test_arrivals_are_not_lost_with_their_heading(read, name, heading):
    lines = FORMATS[name].text([ONE, TWO]).splitlines()
    rows, _ = read(*(line for line in lines if heading not in line))
    assert [(row.positions["event"].lat, *row.distances.values()) for row in rows] == [
        (35.25, 27.7),
        (36.75, 55.5),
    ]


def test_a_distance_that_overflows_is_listed(read):
    rows, (left,) = read(FORMATS["HYPO71 printout"].text([ONE, TWO]).replace("  55.5", "******"))
    assert (len(rows), left.line, "overflows" in left.reason) == (1, 12, True)


@pytest.mark.parametrize("name", ["HYPOINVERSE archive", "HYPOINVERSE archive, old"])
def test_a_distance_that_hypoinverse_capped_is_listed(read, name):
    text = FORMATS[name].text([ONE._replace(distance=999.8), TWO._replace(distance=999.9)])
    (row,), (left,) = read(text)
    assert (row.distances, left.line, "capped" in left.reason) == ({"km": 999.8}, 7, True)


def seisan_km(km, deduction):
    if km < 10:
        return f"{km:5.2f}"
    return f"{km - deduction:5.1f}" if km < 100 else f"{km:5.0f}"


@pytest.mark.parametrize(
    ("form", "reach_deg", "deduction"),
    [("Nordic", 0.6, 0.01), ("Nordic", 0.6, 0), ("table", 1, 0.01)],
)
def test_seisans_deduction_is_allowed_for(tmp_path, form, reach_deg, deduction):
    event = (-17.312, 168.457)
    spots = (event + np.random.default_rng(7).uniform(-reach_deg, reach_deg, (150, 2))).round(5)
    printed = [seisan_km(oracle.distance_km("geocentric", *event, *at), deduction) for at in spots]
    codes = [f"S{i}" for i in range(150)]
    if form == "Nordic":
        origin, _, phase, _ = writers.nordic(Site(1, *event, 6.0, 0))
        rows = [f" {code:5}{phase[6:70]}{km}" for code, km in zip(codes, printed, strict=True)]
        lines = [origin, *rows]
    else:
        rows = [
            f"{event[0]},{event[1]},{code},{km}" for code, km in zip(codes, printed, strict=True)
        ]
        lines = ["evla,evlo,sta,dist_km", *rows]
    (tmp_path / "b").write_text("\n".join(lines) + "\n", encoding="utf-8")
    result = epiref.identify(tmp_path / "b", {"sta": codes, "lat": spots[:, 0], "lon": spots[:, 1]})
    (true,) = (each for each in result.candidates if each.method == "geocentric")
    assert (true.fits, true.matched) == (True, 150)
    assert any("SEISAN" in words for words in result.allowed_for) == bool(deduction)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("HYPO71 printout", "55.5", "5x.5"),
        ("HYPOINVERSE archive", " 555", " 5x5"),
        ("Nordic", "55.5", "5x.5"),
        ("ISF", "55.50", "5x.50"),
        ("NonLinLoc", "-0.5 55.5", ""),
    ],
)
def test_a_damaged_distance_is_reported(read, name, old, new):
    with pytest.raises(epiref.EpirefError, match=r"line \d+: .*--skip-bad-rows"):
        read(FORMATS[name].text([ONE, TWO]).replace(old, new))


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        (FORMATS["GSE2.0"].text([ONE._replace(distance=0.25)]), {"net": ["ZZ"], "station": ["S1"]}),
        (samples.HYPOINVERSE_ARCHIVE.replace("37 1500122", "35 1500120"), {"station": ["XXAAA"]}),
    ],
    ids=["no network is made up", "hypoDD joins the network to the code"],
)
@pytest.mark.filterwarnings("ignore:.*no letter is west")
def test_stations_are_found_by_their_codes(tmp_path, text, stations):
    (tmp_path / "b").write_text(text, encoding="utf-8")
    result = epiref.identify(tmp_path / "b", stations | {"lat": [35.5], "lon": [-120.5]})
    assert (result.rows, result.candidates[0].matched) == (1, 1)


@pytest.mark.parametrize(
    ("name", "km_a_degree"),
    [
        ("19670130012028.isf", 1),
        ("gse_2.0_standard.txt", 1),
        ("01-0411-15L.S201309", 111.19492664),
        ("03-0345-23L.S202101", 111.19492664),
        ("nlloc.hyp", 111.19492664),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_obspy_reads_the_same_distances_from_its_samples(name, km_a_degree):
    path = next(Path(obspy.__file__).parent.glob(f"io/*/tests/data/**/{name}"), None)
    if not path:
        pytest.skip("this ObsPy has no such sample")
    theirs = obspy.read_events(str(path))[0].preferred_origin().arrivals
    ours = [distance for row in arrivals_of(path)[0] for distance in row.distances.values()]
    assert ours == pytest.approx([a.distance * km_a_degree for a in theirs if a.distance])


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("locators/hypoinverse_El16.arc", 855, ("NC.CSP", {"km": 10.3})),
        ("bulletins/ingv_gse2.txt", 253, ("MAIM", {"deg": 0.15})),
    ],
)
def test_real_arrivals(data, name, count, first):
    rows, skipped = arrivals_of(data / name)
    assert (len(rows), (rows[0].name, rows[0].distances), skipped) == (count, first, [])
