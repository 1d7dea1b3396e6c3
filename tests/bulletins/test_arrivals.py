"""`identify` on bulletins as they come, and the commands from Python."""

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np
import obspy
import oracle
import pandas
import pytest
import samples
import simulated
from obspy.io.sac import SACTrace
from pyproj import Geod

import epiref

EVENT = (41.25, 44.5)
STATIONS = {
    f"S{i:02}": tuple(place)
    for i, place in enumerate(
        np.random.default_rng(3).uniform((-50, -60), (70, 150), (20, 2)).round(4).tolist()
    )
}
LIST = "station,lat,lon\n" + "".join(
    f"{code},{lat},{lon}\n" for code, (lat, lon) in STATIONS.items()
)


def km(name, station, event=EVENT):
    return oracle.distance_km(name, *event, *station)


def degrees(name, station, event=EVENT):
    return km(name, station, event) / simulated.KM_A_DEGREE


def fitting(answer):
    return {candidate.method for candidate in answer.candidates if candidate.fits}


def table(folder, rows, header="evla,evlo,stla,stlo,gcarc"):
    (folder / "b.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return folder / "b.csv"


@pytest.fixture
def waveforms(run):
    Path("sac").mkdir()
    Path("sac/notes.txt").write_text("From the archive\n", encoding="utf-8")
    for code, (lat, lon) in STATIONS.items():
        places = {"evla": EVENT[0], "evlo": EVENT[1], "stla": lat, "stlo": lon}
        printed = {"gcarc": degrees("geocentric", (lat, lon)), "dist": km("andoyer", (lat, lon))}
        trace = SACTrace(kstnm=code, data=np.zeros(4, "f"), **places, **printed)
        trace.write(f"sac/{code}", ascii=code == "S07", byteorder="big" if lat > 0 else "little")


def test_sac_files_are_answered_in_both_units(run, waveforms):
    result = run("identify", "sac", "--format", "json").json
    (other,) = result["also"]
    assert (result["unit"], result["answer"], result["rows"]) == ("deg", "geocentric angles", 20)
    assert (other["unit"], other["answer"], other["outliers"]) == ("km", "andoyer", [])
    assert [row["file"] for row in result["skipped"]] == ["sac/notes.txt"]
    words = run("identify", *sorted(Path("sac").glob("S1*"))).words
    assert "in km: andoyer." in words
    assert "S10 and 9 more: 10 distances from SAC" in words
    assert epiref.identify(obspy.read("sac/S1*")).also[0].answer == "andoyer"
    report = epiref.network("sac/S10", obspy.read("sac/S1*"), "jma", jobs=1)
    assert (report.events, report.stations) == (1, 10)


def test_a_distance_that_sac_left_empty_is_not_made_up(run, waveforms):
    trace = SACTrace(evla=1, evlo=2, stla=3, stlo=4, data=np.zeros(4, "f"))
    trace._hi[38] = 1  # lcalda, on which ObsPy's own reader works the distance out
    trace.write("sac/empty")
    assert run("identify", "sac").refused("has no dist or gcarc; --skip-bad-rows")
    assert run("identify", "sac", "--skip-bad-rows", "--format", "json").json["rows"] == 20


def test_an_isf_bulletin_is_joined_to_its_stations(run):
    arrivals = [(code, degrees("geocentric", at)) for code, at in STATIONS.items()]
    Path("b.isf").write_text(samples.isf(*EVENT, [*arrivals, ("LOST", 5)]), encoding="utf-8")
    Path("s.csv").write_text(LIST, encoding="utf-8")
    assert run("identify", "b.isf").refused("21 arrivals", "--stations")
    result = run("identify", "b.isf", "--stations", "s.csv", "--format", "json").json
    assert (result["answer"], result["rows"], result["outliers"]) == ("geocentric angles", 20, [])
    assert result["skipped"][0]["reason"] == "left out: the station LOST is not in the list"
    assert [file["count"] for file in result["files"]] == [20, 20]
    catalog = obspy.read_events("b.isf")
    catalog.write("b.xml", "QUAKEML")
    for bulletin in (catalog, "b.xml"):
        assert epiref.identify(bulletin, pandas.read_csv("s.csv")).candidates[0].matched == 20


def test_the_join_goes_by_network_and_date(tmp_path):
    stations = tmp_path / "s.txt"
    stations.write_text(
        "#Network|Station|Latitude|Longitude|StartTime|EndTime\n"
        "XX|A|1|0|2000-01-01T00:00:00|2010-01-01T00:00:00\n"
        "XX|A|2|0|2010-01-01T00:00:00|\nYY|A|3|0|2000-01-01T00:00:00|\n",
        encoding="utf-8",
    )
    rows = [
        "XX,A,2005/06/07,0,0,111.19",
        "XX,A,2010/01/01,0,0,222.39",
        "YY,A,2015/06/07,0,0,333.58",
    ]
    rows += ["XX,A,1999/06/07,0,0,9", ",A,2015/06/07,0,0,9", "ZZ,A,2015/06/07,0,0,9"]
    result = epiref.identify(table(tmp_path, rows, "net,sta,date,evla,evlo,dist_km"), stations)
    assert (result.rows, result.outliers, "haversine" in fitting(result)) == (3, (), True)
    assert [row.reason.removeprefix("left out: the ") for row in result.skipped] == [
        "list does not have XX.A on 1999-06-07",
        "list has several places for A, and no date decides",
        "station ZZ.A is not in the list",
    ]


@pytest.mark.parametrize(
    ("text", "place", "rows"),
    [
        (samples.nordic(37.25, -122.5, [("AAA", 27.7)]), (37.5, -122.5), 1),
        (samples.HYPOINVERSE_ARCHIVE, (37.5, -122.5), 1),
        (samples.HYPO71_PRINTED, None, 1),
        (samples.STEAD, None, 2),
        (
            "event_id;ev_latitude;ev_longitude;st_latitude;st_longitude;epi_dist;JB_dist\n"
            "a;30.0;20.0;31.0;20.0;110.9;5\n",
            None,
            1,
        ),
        (
            "Hypocenter Latitude (deg),Hypocenter Longitude (deg),EpiD (km),HypD (km),"
            "Station Latitude,Station Longitude\n30.0,20.0,110.86,120,31.0,20.0\n",
            None,
            1,
        ),
        (
            "source_latitude_deg,source_longitude_deg,station_latitude_deg,station_longitude_deg,"
            "path_ep_distance_km,path_hyp_distance_km\n30.0,20.0,31.0,20.0,110.86,120\n",
            None,
            1,
        ),
    ],
    ids=["Nordic", "HYPOINVERSE", "HYPO71", "STEAD", "ESM", "NGA", "SeisBench"],
)
@pytest.mark.filterwarnings("ignore:.*have no unit")
def test_kilometres_in_the_fields_formats(tmp_path, text, place, rows):
    (tmp_path / "b").write_text(text, encoding="utf-8")
    stations = place and {"station": ["AAA"], "lat": place[:1], "lon": place[1:]}
    result = epiref.identify(tmp_path / "b", stations)
    assert (result.unit, result.rows, "karney" in fitting(result)) == ("km", rows, True)


def test_iscs_first_position_is_the_stations(run):
    Path("b.csv").write_text(samples.ISC_ARRIVALS, encoding="utf-8")
    result = run("identify", "b.csv", "--format", "json").json
    assert (result["unit"], result["files"][0]["first_lat"]) == ("deg", 41.75)
    assert result["candidates"][0]["matched"] == 2


def test_seven_significant_digits(tmp_path):
    rng, event = np.random.default_rng(1), (36.25067, -121.41783)
    rows = [
        ",".join(f"{x:.7g}" for x in (*event, *at, degrees("geocentric", at, event)))
        for at in (event + rng.uniform(-0.2, 0.2, (12, 2))).tolist()
    ]
    result = epiref.identify(table(tmp_path, rows))
    assert (result.candidates[0].method, result.candidates[0].matched) == ("geocentric", 12)


@pytest.mark.parametrize(
    ("decimals", "event"), [(4, (36.22344, 138.46776)), (2, (36.224, 138.466))]
)
def test_a_shift_within_the_epicentres_last_digit_is_none(tmp_path, decimals, event):
    rows = [
        f"{event[0]:.{decimals}f},{event[1]:.{decimals}f},{lat},{lon},"
        f"{km('haversine', (lat, lon), event):.2f}"
        for lat, lon in (event + np.random.default_rng(2).uniform(-8, 8, (30, 2))).round(4).tolist()
    ]
    result = epiref.identify(table(tmp_path, rows, "evla,evlo,stla,stlo,dist_km"))
    assert (result.answer, result.outliers) == ("geographic angles", ())
    assert "the epicentres' last digit" in result.allowed_for


def test_mixed_decimals(tmp_path):
    rows = [
        f"{EVENT[0]},{EVENT[1]},{lat},{lon},"
        f"{degrees('geocentric', (lat, lon)):.{2 if i < 4 else 4}f}"
        for i, (lat, lon) in enumerate(list(STATIONS.values())[:12])
    ]
    result = epiref.identify(table(tmp_path, rows))
    assert (result.answer, result.candidates[0].matched) == ("geocentric angles", 12)


@pytest.mark.parametrize(
    "seeds",
    [
        range(20),
        pytest.param(range(20, 140), marks=pytest.mark.sweep),
        pytest.param(range(500), marks=[pytest.mark.sweep, pytest.mark.exhaustive]),
    ],
)
def test_simulated_bulletins(seeds):
    counts = Counter(map(simulated.outcome, seeds))
    assert counts["missed"] + counts["a wrong one alone"] <= 0.01 * len(seeds)
    assert counts["a wrong one alone"] < 0.01 * len(seeds)
    assert counts["alone"] > 0.3 * len(seeds)


@pytest.mark.parametrize(
    ("name", "rows", "matched", "in_km", "verdict"),
    [
        ("sac_headers_array", 60, 60, "sac", "identified"),
        ("sac_headers_local", 27, 27, "sac", "ambiguous"),
        ("stead_100samples", 100, 99, "karney", "ambiguous"),  # line 7 has 0.96 for 0.9652
    ],
)
def test_real_tables_in_both_units(data, name, rows, matched, in_km, verdict):
    result = epiref.identify(data / f"bulletins/{name}.csv")
    by_unit = {answer.unit: answer for answer in (result, *result.also)}
    best = by_unit["deg"].candidates[0]
    assert (best.method, best.fits, best.matched, result.rows) == (
        "geocentric",
        True,
        matched,
        rows,
    )
    assert (in_km in fitting(by_unit["km"]), by_unit["km"].verdict) == (True, verdict)


def test_real_arrivals_with_codes_only(run, data):
    assert run("identify", data / "bulletins/usgs_arrivals.quakeml").refused("15 arrivals")


def test_network_from_python_gives_the_commands_json(run):
    Path("e.xml").write_text(samples.QUAKEML.replace("quarry", "earthquake"), encoding="utf-8")
    Path("s.csv").write_text(LIST, encoding="utf-8")
    flags = ("--method", "haversine", "--max-error", "1km", "--format", "json")
    report = epiref.network("e.xml", Path("s.csv"), "haversine", "1 km", jobs=1)
    assert json.loads(json.dumps(asdict(report))) == run("network", "e.xml", "s.csv", *flags).json
    frame = pandas.read_csv("s.csv")
    stations = [obspy.core.inventory.Station(code, *at, 0) for code, at in STATIONS.items()]
    inventory = obspy.Inventory([obspy.core.inventory.Network("", stations)])
    for given in (frame, frame.to_dict("list"), frame.to_records(), inventory):
        again = epiref.network(obspy.read_events("e.xml"), given, ["haversine"], "1 km", jobs=1)
        assert again.findings == report.findings


def test_functions_and_how_to_call_them():
    def metres(lon1, lat1, lon2, lat2):
        return Geod(a=6378000, rf=250).inv(lon1, lat1, lon2, lat2)[2]

    lat, lon = np.transpose(list(STATIONS.values()))
    pairs = {"evla": 0 * lat + 41.25, "evlo": 0 * lat + 44.5, "stla": lat, "stlo": lon}
    printed = metres(pairs["evlo"], pairs["evla"], lon, lat).round()
    calling = {"method": metres, "unit": "m", "order": "lonlat"}
    assert epiref.identify(pairs | {"distance_m": printed}, **calling).answer == "metres"
    (finding,) = epiref.network(pairs, pairs, ellipsoid="6378000,250", jobs=1, **calling).findings
    assert (finding.pairs, abs(finding.worst.error_km) < 1e-9) == (20, True)


@pytest.mark.parametrize(
    ("events", "keywords", "message"),
    [
        ([(1, 2)], {}, "is not a path"),
        ({"lat": [1, 2], "lon": [3]}, {}, "differ in length"),
        ({"lat": [1, np.nan], "lon": [3, 4]}, {}, "line 3: latitude 'nan'"),
        ({"y": [1], "x": [3]}, {}, "--columns"),
        (obspy.Inventory(), {}, "holds stations, where events"),
        ({"lat": [1], "lon": [3]}, {"units": "m"}, "did you mean 'unit'"),
        (
            {"lat": [1], "lon": [3]},
            {"max_azimuth_error": 9, "max_azimuth_error_deg": 1},
            "give one",
        ),
    ],
)
def test_bad_input_from_python(events, keywords, message):
    with pytest.raises(epiref.EpirefError, match=message):
        epiref.network(events, {"lat": [1], "lon": [2]}, "jma", **keywords)
