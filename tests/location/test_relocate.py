"""Relocation, against figures computed elsewhere, and against SciPy's solver."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from networks import COAST, FAN, GEOD, RING, around, geodesic
from pyproj import Transformer
from scipy.optimize import least_squares

import epiref
from epiref import relocate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NETWORKS = {
    "taiwan": ("catalogs/cwa_2024-04_big5.csv", "stations/cwasn_stations_converted.csv"),
    "japan": ("catalogs/jma_shindo_db_2022.csv", "stations/hinet_sites_2023.csv"),
}


def stretched(lat1, lon1, lat2, lon2):
    return 1.001 * geodesic(lat1, lon1, lat2, lon2)


def metres(spread):
    return [spread.median * 1000, spread.p95 * 1000]


@pytest.fixture
def one(write):
    """The result for stations placed around one event, with straight rays."""

    def result(lines, method, centre=(35, 135), depth=10, **more):
        files = write("e.csv", [(*centre, depth)]), write("s.csv", around(lines, centre))
        return relocate(*files, method, **{"model": "6/3.5"} | more).results[0]

    return result


@pytest.mark.parametrize("centre", [(35, 135), (-17, 179.9), (90, 0)])
def test_long_distances_raise_the_event_in_a_ring(one, centre):
    found = one(RING, stretched, centre)
    assert found.epicentre_shift_km.max < 1e-6
    assert found.shifts.depth_km[0] == pytest.approx(-0.2533, rel=0.001)
    late_km = np.hypot(50.05, 10) - np.hypot(50, 10)
    assert (found.p_error_s.max, found.s_error_s.median) == pytest.approx(
        (late_km / 6, late_km / 3.5)
    )


def test_one_misplaced_station_in_a_ring(one, write):
    assumed = write("s_assumed.csv", around([(0, 50.4)]))
    found = one(RING, (), fix_depth=True, assumed_stations=assumed)
    assert found.method == "karney"
    assert found.shifts.north_km[0] == pytest.approx(0.1, rel=0.01)
    assert found.depth_shift_km.max == 0


@pytest.mark.parametrize(("method", "m"), [("haversine", 237.12), ("hypo71", 3.08), ("jma", 0.93)])
def test_the_fan(one, method, m):
    found = one(FAN, method, fix_depth=True)
    assert found.epicentre_shift_km.max * 1000 == pytest.approx(m, rel=0.01)
    assert found.worst[0].gap_deg == pytest.approx(270)


@pytest.mark.parametrize("model", ["vjma2001", pytest.param("tjma2001", marks=pytest.mark.sweep)])
@pytest.mark.parametrize(
    ("network", "expected"),
    [("taiwan", [109, 160, 8.1, 17.7, 1.4, 2.1]), ("japan", [68, 389, 1.8, 39, 0.9, 6.7])],
)
def test_real_networks(data, model, network, expected):
    files, methods = (data / name for name in NETWORKS[network]), ["haversine", "jma", "hypo71"]
    results = relocate(*files, methods, model=data / "models" / model, jobs=1).results
    found = [m for result in results for m in metres(result.epicentre_shift_km)]
    assert found == pytest.approx(expected, rel=0.05)
    assert all(result.located == result.events for result in results)
    if network == "japan":
        by_gap = [band.epicentre_shift_km.median * 1000 for band in results[0].by_gap]
        assert by_gap == pytest.approx([22, 93, 247, 300], rel=0.05)


@pytest.mark.sweep
def test_the_papers_comparison(data):
    pytest.importorskip("tky2jgd")
    files, model = [data / name for name in NETWORKS["japan"]], data / "models/tjma2001"
    report = relocate(*files, model=model, datum_change=True, jobs=1)
    assert metres(report.results[0].epicentre_shift_km) == pytest.approx([0.8, 11.6], rel=0.05)
    large = report.catalogue.events.lat[report.results[0].shifts.epicentre_km > 0.1]
    assert (len(large), (large < 30.5).sum()) == (41, 40)
    assert report.datum_change.beyond_papers_limit == 0

    (plain,) = relocate(*files, model=model, datum_change=True, grid="none", jobs=1).results
    assert np.round(metres(plain.epicentre_shift_km), 1).tolist() == [0.1, 0.7]


@pytest.mark.parametrize(("every", "expected"), [(10, [55, 157]), (1, [446, 472])])
def test_stations_left_on_the_old_datum(data, tmp_path, every, expected):
    events, stations = (data / name for name in NETWORKS["japan"])
    rows = sorted(
        list(csv.reader(stations.read_text(encoding="utf-8").splitlines()))[1:],
        key=lambda r: float(r[1]),
    )
    shift, old = Transformer.from_pipeline("EPSG:15483"), tmp_path / "old.csv"
    lines = [
        "{},{},{}\n".format(name, *shift.transform(float(lat), float(lon), direction="INVERSE"))
        for name, lat, lon in rows[::every]
    ]
    old.write_text("station,lat,lon\n" + "".join(lines), encoding="utf-8")
    report = relocate(events, stations, model=data / "models/tjma2001", assumed_stations=old)
    assert metres(report.results[0].epicentre_shift_km) == pytest.approx(expected, rel=0.05)
    assert report.assumed_stations.moved == len(lines)


@pytest.mark.parametrize("more", [{}, {"model": "6/3.5"}, {"phases": "P"}, {"fix_depth": True}])
def test_karney_moves_nothing(more):
    (found,) = relocate(*COAST, "karney", **more).results
    assert found.located == 40
    spreads = (found.epicentre_shift_km, found.depth_shift_km, found.origin_shift_s)
    assert [spread.max for spread in (*spreads, found.p_error_s, found.s_error_s)] == [0] * 5


def by_scipy(formula, event, stations, speeds, noise=0.0):
    """The shift north, east and down, and in origin time, with straight rays."""
    lat, lon = np.transpose(stations)

    def times(distance, north, east, down):
        there = GEOD.fwd(
            *event[1::-1], np.degrees(np.arctan2(east, north)), 1000 * np.hypot(east, north)
        )
        km = distance(there[1] + 0 * lat, there[0] + 0 * lat, lat, lon)
        return np.outer(1 / np.array(speeds), np.hypot(km, event[2] + down)).ravel()

    picks = times(geodesic, 0, 0, 0) + noise
    return least_squares(
        lambda x: times(formula, *x[:3]) + x[3] - picks,
        [0.01, 0.01, 0.5, 0],
        "3-point",
        ([-np.inf, -np.inf, -event[2], -np.inf], np.inf),
        xtol=1e-12,
        ftol=1e-14,
        gtol=1e-15,
    ).x


def flat(lat1, lon1, lat2, lon2):
    return 111.0 * np.hypot(lat2 - lat1, (lon2 - lon1) * np.cos(np.radians(lat1)))


@pytest.mark.parametrize("formula", [flat, stretched, lambda *pair: 0.95 * flat(*pair)])
@pytest.mark.parametrize("phases", ["P,S", "P"])
def test_shifts_agree_with_scipy(write, formula, phases):
    """Inside and outside a network, at the surface, and right under a station."""
    rng = np.random.default_rng(1)
    stations = around(zip(rng.uniform(0, 360, 9), rng.uniform(10, 80, 9), strict=True))
    places = [*around([(0, 0), (40, 30), (200, 60), (100, 110)]), stations[0]]
    events = [(*place, depth) for place, depth in zip(places, [0, 12, 1, 30, 8], strict=True)]
    files = write("e.csv", events), write("s.csv", stations)
    shifts = relocate(*files, formula, model="6/3.5", phases=phases).results[0].shifts
    for row, event in enumerate(events):
        expected = by_scipy(formula, event, stations, [6, 3.5][: len(phases)])
        found = [
            x[row] for x in (shifts.north_km, shifts.east_km, shifts.depth_km, shifts.origin_s)
        ]
        assert found == pytest.approx(expected, rel=0.002, abs=2e-4)


def test_pick_scatter_is_what_noisy_picks_do(write):
    stations, event = around([*FAN, (200, 15)]), (35, 135, 10)
    files = write("e.csv", [event]), write("s.csv", stations)
    report = relocate(*files, "karney", model="6/3.5", pick_error_s=(0.01, 0.03))
    # Independent errors add in squares, so one trial for each pick is as good as many at random.
    trials = np.diag(np.repeat([0.01, 0.03], len(stations)))
    moves = [by_scipy(geodesic, event, stations, [6, 3.5], noise) for noise in trials]
    north, east, down, later = np.linalg.norm(moves, axis=0)
    expected = [np.hypot(north, east), down, later]
    assert report.catalogue.pick_scatter[:, 0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("share", "beyond"), [(0.98, 1), (1.02, 0)])
def test_a_shift_is_counted_when_it_exceeds_the_pick_scatter(one, write, share, beyond):
    # In a ring of N, picks good to σ scatter an epicentre by 2σ/√(N Σ slope²); the shift is 100 m.
    slopes = 50 / np.hypot(50, 10) / np.array([6, 3.5])
    sigma = share * 0.1 * np.sqrt(8 * (slopes**2).sum()) / 2
    assumed = write("s_assumed.csv", around([(0, 50.4)]))
    found = one(RING, (), fix_depth=True, assumed_stations=assumed, pick_error_s=sigma)
    assert found.beyond_picks == beyond


def test_sensors_at_one_site_count_once_and_only_the_nearest_count(one):
    crowded = [*FAN[:1] * 5, *FAN, (180, 300)]
    found = one(crowded, "haversine", fix_depth=True, nearest=6)
    assert found.epicentre_shift_km.max == pytest.approx(0.23712, rel=0.01)


def test_stations_beyond_2000_km_are_not_used(one):
    found = one([*FAN, (200, 2001)], "haversine", fix_depth=True)
    assert found.epicentre_shift_km.max == pytest.approx(0.23712, rel=0.01)


def test_events_left_out_are_counted_listed_and_kept_out_of_the_figures(run, write):
    good = [(24, 121, 10), (24.2, 121.1, -1)]
    events = [*good, (-40, 10, 10), (29, 125, 10), (24, 121, ""), (24, 121, 790)]
    stations = write("s.csv", around(RING, (24.1, 121)))
    Path("t").write_text(run("traveltimes", "--model", "6/3.5").out, encoding="utf-8")
    asked = (stations, "--method", "hsu", "--model", "t", "--events-out", "out.csv")
    (alone,) = run("relocate", write("e.csv", good), *asked, "--format", "json").json["results"]
    (found,) = run("relocate", write("e.csv", events), *asked, "--format", "json").json["results"]

    reasons = ["too_few_stations", "outside_domain", "no_depth", "too_deep"]
    assert found["left_out"] == [{"event": f"e{n}", "reason": r} for n, r in enumerate(reasons, 2)]
    assert [found[key] for key in ("events", "located", *reasons)] == [6, 2, 1, 1, 1, 1]
    assert all(found[key] == alone[key] for key in ("epicentre_shift_km", "p_error_s", "by_gap"))
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["status"] for row in rows] == ["located"] * 2 + reasons
    assert [bool(row["epicentre_shift_km"]) for row in rows] == [True] * 2 + [False] * 4
    words = run("relocate", "e.csv", *asked).words
    assert "4 more events could not be judged" in words
    assert "Fewer than 3 sites within 2,000 km: 1 event: e2." in words
    assert "put at the surface: 1." in words


def raises(lat1, lon1, lat2, lon2):
    raise ValueError("no")


@pytest.mark.parametrize(
    ("lines", "method", "more", "reason"),
    [
        (FAN, raises, {}, "no_answer"),
        (FAN, lambda *pair: -geodesic(*pair), {}, "no_answer"),
        (FAN, lambda *pair: 0 * geodesic(*pair) + 50, {}, "unconverged"),
        (FAN, lambda *pair: 1000 * geodesic(*pair), {}, "unconverged"),
        (FAN, lambda *pair: 1000 * geodesic(*pair), {"model": "iasp91"}, "unconverged"),
        ([(33.3, km) for km in (-20, 40, 60, 80)], "haversine", {}, "unconverged"),
        (RING, stretched, {"phases": "P"}, "unconverged"),  # depth trades off with origin time
        (FAN[:2], "haversine", {}, "too_few_stations"),
        (FAN[::2], "haversine", {"phases": "P"}, "too_few_stations"),
    ],
)
def test_what_cannot_be_located_is_never_called_a_small_shift(one, lines, method, more, reason):
    found = one(lines, method, **more)
    assert (found.located, getattr(found, reason), found.epicentre_shift_km.max) == (0, 1, None)


@pytest.mark.parametrize("decimals", [1, 2])
def test_a_formula_that_rounds_is_located_to_within_its_rounding(decimals):
    def rounded(*pair):
        return np.round(epiref.distance(*pair, method="haversine"), decimals)

    smooth, rough = relocate(*COAST, ["haversine", rounded], call="arrays", fix_depth=True).results
    assert rough.located == 40
    apart = np.hypot(
        *(getattr(smooth.shifts, x) - getattr(rough.shifts, x) for x in ("north_km", "east_km"))
    )
    assert np.nanmedian(apart) < 10.0**-decimals / 2


def test_foreign_code_moves_events_as_the_same_built_in_formula_does(run):
    mine = f"{ROOT / 'examples/mycode.py'}:distance"
    Path("filter.py").write_text(
        f"import sys\nsys.path.append({str(ROOT / 'examples')!r})\nimport mycode\n"
        "for line in sys.stdin:\n    print(mycode.distance(*map(float, line.split())))\n",
        encoding="utf-8",
    )
    program = f'"{sys.executable}" filter.py'
    asked = ("--method", "haversine", "--method", mine, "--command", program)
    ours, *theirs = run("relocate", *COAST, *asked, "--format", "json").json["results"]
    for each in theirs:
        assert each["epicentre_shift_km"] == pytest.approx(ours["epicentre_shift_km"], rel=1e-4)
    assert len(theirs) == 2


def test_an_installed_library_in_its_own_units():
    obspy = pytest.importorskip("obspy.geodetics")
    (ours,) = relocate(*COAST, "haversine").results
    (theirs,) = relocate(*COAST, obspy.locations2degrees, unit="deg").results
    assert theirs.shifts.east_km == pytest.approx(ours.shifts.east_km, abs=1e-5)


def test_any_number_of_jobs_gives_the_same(write):
    rng = np.random.default_rng(0)
    events = write("e.csv", rng.uniform((37, 140, 0), (40, 143, 60), (1000, 3)).tolist())
    first, second = (relocate(events, COAST[1], "haversine", jobs=jobs) for jobs in (1, 2))
    assert first == second
    assert first.results[0].located == 1000
