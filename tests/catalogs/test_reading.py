"""Files as users have them."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st

from epiref import EpirefError
from epiref.catalogs.events_and_stations import read_sites
from epiref.catalogs.formats.jma import parse_record
from epiref.catalogs.rows import Options

PLACES = [(35.5, 139.75), (-33.25, -70.5)]
RECORD = "J2020010203040506 012"  # up to the latitude
QUAKEML = """<?xml version="1.0"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:x/all">
<event publicID="smi:x/one"><preferredOriginID>smi:x/b</preferredOriginID>
<origin publicID="smi:x/a"><latitude><value>1</value></latitude>
<longitude><value>2</value></longitude></origin>
<origin publicID="smi:x/b"><latitude><value>35.5</value></latitude>
<longitude><value>139.75</value></longitude></origin></event>
<event publicID="smi:x/two"></event>
</eventParameters></q:quakeml>"""


def read(folder, content, owner="event", **options):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    sites, skipped = read_sites(folder / "file", owner, Options(**options))
    return (
        list(zip(sites.lat.tolist(), sites.lon.tolist(), strict=True)),
        list(sites.names),
        skipped,
    )


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n35.5,139.75\n-33.25,289.5",
        "LONGITUDE (°E)\tLatitude [deg]\r139.75\t35.5\r-70.5\t−33.25\r",
        "sep=;\r\nTitle, 2024\r\n\r\nevla;evlo;mag\r\n"
        "35,5;139,75;x\r\n;;\r\n# end\r\n-33,25;-70,5;\r\n",
        'lat,lon,place\n"35,5","139,75","two\nlines, quoted"\n-33.25,-70.5,unquoted, comma\n',
        'lat,lon,place\n35.5,139.75,"stray\n-33.25,-70.5,quotes"\n',
        "# latitude and longitude\n# id lat lon\nA   35.5  139.75\nB -33.25   -70.5\n",
        "time lat (deg) lon (deg) place\n2020-01-01 10:00 35.5 139.75 Far Off\n"
        "2020-01-01 11:00 -33.25 -70.5 Near\n",
        "date time lat lon depth place\n2020-01-01 10:00 35.5 139.75 5 Near\n"
        "2020-01-01 11:00 -33.25 -70.5 5 Far Off\n",
        "name      lat     lon\nNew Town  35.5    139.75\nOld       -33.25  -70.5\n",
        "経度,緯度\n１３９．７５,３５．５\n70°30′W,33°15′00″S\n",
        "震央緯度,震央經度\n北緯35度30分,東經139度45分\n-33.25,-70.5\n",
        "lat_deg,lat_min,ns,lon_deg,lon_min,ew\n35,30,N,139,45,E\n33,15,S,70,30,W\n",
        'lat,lon\n"35°30\'00""N",139°45\'00"E\n-33.25,-70.5\n',
        "lat,lon,note\ndegrees_north,degrees_east,-\n35.5,139.75,\nlat,lon,note\n-33.25,-70.5,\n",
        "Event ID  Lat     Lon     Depth  Region\nA  35.5  139.75  5  Far Off\n"
        "B  -33.25  -70.5  5  Quite Near\n",
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n35,30,0,139,45,0\n-33,15,0,-70,30,0\n",
        "Latitude,,,Longitude,,\n35,30,0,139,45,0\n-33,15,0,-70,30,0\n",
        "lat,lon,depth\n,,(km)\n35.5,139.75,1\n-33.25,-70.5,1\n",
        f"{RECORD}\xa0353000 034 1394500\n{RECORD}-331500 034-\xa0703000\n",
        "lat,min,lon,min\n35,30,139,45\n-33,15,-70,30\n",
        "min,sec,lat,lon,min\n1,2,35.5,139.75,3\n1,2,-33.25,-70.5,3\n",
        "lat,hemisphere,lon,hemisphere\n35.5,N,139.75,E\n33.25,S,70.5,W\n",
        "lat,lat_ns,lon,lon_ew\n35.5,N,139.75,E\n33.25,S,70.5,W\n",
        "Lat (N/S),Lon (E/W),M\n35N30.00,139E45.00,3\n33S15.00,70W30.00,3\n",
        "A 35.5 139.75\nB -33.25 -70.5\n",
        f"Title\n{RECORD} 353000 034 1394500 056 10\n{RECORD}-331500 034- 703000 056 xx\n",
    ],
)
def test_layouts(tmp_path, text):
    assert read(tmp_path, text)[::2] == (PLACES, [])


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        *(
            (e, "観測点,緯度,経度", "東京")
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "shift_jis")
        ),
        ("big5", "測站,緯度,經度", "臺北"),
        ("big5", "station,lat,lon", "花蓮"),
        ("shift_jis", "station,lat,lon", "父島"),
        ("cp1252", "station,lat (°N),lon (°E)", "Pérez"),
    ],
)
def test_encodings(tmp_path, encoding, header, name):
    content = f"{header}\r\n{name},35°30'N,139.75\r\n".encode(encoding)
    assert read(tmp_path, content, "station") == (PLACES[:1], [name], [])


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,Depth/km\n1,2,23.7\n1,2,?\n1,2,50\n",
        "lat,lon,depth_m\n1,2,23700\n1,2,\n1,2,5e4\n",
        "緯度,経度,深さ\n1,2,23.7 km\n1,2,不明\n1,2,50 km\n",
        "緯度;經度;深度\n1;2;23,7\n1;2;-\n1;2;50\n",
        "".join(f"{RECORD} 353000 034 1394500 056{z}\n" for z in (" 2370", "  0 4", " 50  ")),
    ],
)
def test_depths(tmp_path, text):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    sites, _ = read_sites(tmp_path / "file", "event", Options())
    np.testing.assert_array_equal(sites.depth_km, [23.7, np.nan, 50])
    assert sites.height_km is None


def test_heights(tmp_path):
    (tmp_path / "file").write_text("sta,lat,lon,Elevation,Depth\nA,1,2,1470,3\n", encoding="utf-8")
    sites, _ = read_sites(tmp_path / "file", "station", Options())
    assert (sites.depth_km, sites.height_km.tolist()) == (None, [1.47])


def test_a_column_headed_west(tmp_path):
    assert read(tmp_path, "Lat (°S),Lon (°W)\n33.25,70.5\n")[0] == PLACES[1:]


def test_an_unused_field_cannot_spoil_a_row(tmp_path):
    rows = "".join(f"35.5,139.75,東京{i}\n" for i in range(9)).encode()
    assert len(read(tmp_path, b"lat,lon,place\n" + rows + b"1,2,\xff\x00\n")[0]) == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2\n139.75,35.5\n", "line 3: latitude 139.75 .* look swapped"),
        ("lat,lon\n1,2\n,5\n", "line 3: the latitude is missing"),
        ("lat,lon,place\n1,2,A\n35,5,139,75,B\n", "line 3: the table has 3 columns"),
        ("place,depth,lat,lon,net,x\nA,5,1,2,N,q\nA,B,5,1,2,N,q\n", "line 3: the table has 6"),
        ("id depth lat lon mag\nA 5 1 2 3\nB 1 2 3\n", "line 3: the table has 5"),
        ("lat,lon,depth\n1,2,3\n35.5,13", "line 3: the table has 3"),
        ("1,2\nlat,lon\n3,4\n", "line 1: a row above the header"),
        ("id,lat,lon\nA,1,2\nTotal,1,2\n", "line 3: it is a 'Total' row"),
        ("lat,latitude,lon\n1,2,3\n", "could each be .*--columns"),
        ("lat_jgd2000,lon_jgd2000,lat_tokyo,lon_tokyo\n1,2,3,4\n", "could each be"),
        ("A 35.5 39.75\n", "--columns .* --encoding"),
        ("lat,lon\n", "no row"),
        ("", "empty"),
        ("lat,lon\n" + "1" * 70_000, "line 2: over the limit of 65,536"),
        (bytes(range(256)) * 10, "binary"),
        (b"\0" * 1000, "binary"),
        (b"PK\x03\x04lat,lon", "workbook"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><quakeml/>', "entities"),
        (QUAKEML, "line 9: it has no origin"),
    ],
    ids=range(19),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(EpirefError, match=message):
        read(tmp_path, text)


def test_columns_and_encoding_settle_a_doubt(tmp_path):
    assert read(tmp_path, "A 39.75 35.5\n", columns="lat=3,lon=2") == ([(35.5, 39.75)], ["A"], [])
    for columns in ("lat=b,lon=a", "lat=2,lon=1"):
        assert read(tmp_path, "a,b\n39.75,35.5\n", columns=columns)[0] == [(35.5, 39.75)]
    assert (
        read(tmp_path, "lat,N/S,lon,E/W\n33.25,S,70.5,W\n", columns="lat=1,lon=3")[0] == PLACES[1:]
    )
    content = "id,lat,lon\nЖук,1,2\n".encode("cp1251")
    assert read(tmp_path, content, encoding="cp1251")[1] == ["Жук"]


def test_a_station_counts_once_for_each_place(tmp_path):
    text = "#Network|Station|Channel|Latitude|Longitude\n"
    text += "X|A|Z|1|2\nX|A|N|1|2\nY|A|Z|1|2\nX|A|Z|1.5|2\n"
    assert read(tmp_path, text, "station")[1] == ["X.A", "Y.A", "X.A (2)"]


def test_quakeml_takes_the_preferred_origin(tmp_path, monkeypatch):
    places, names, skipped = read(tmp_path, QUAKEML, skip_bad_rows=True)
    assert (places, names, [row.line for row in skipped]) == (PLACES[:1], ["one"], [9])
    with pytest.raises(EpirefError, match="holds events, where stations"):
        read(tmp_path, QUAKEML, "station")
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(EpirefError, match="pip install obspy"):
        read(tmp_path, QUAKEML)


@given(
    st.integers(0, 89),
    st.integers(0, 179),
    st.integers(0, 5999),
    st.sampled_from([1, -1]),
    st.integers(0, 2),
)
def test_any_jma_record(lat, lon, hundredths, sign, blanks):
    minutes, mark = f"{hundredths:04}"[: 4 - blanks].ljust(4), " -"[sign < 0]
    record = f"{RECORD}{mark}{lat:2}{minutes} 034{mark}{lon:3}{minutes} 056"
    part = hundredths // 10**blanks * 10**blanks / 6000
    assert parse_record(record)[1][:3] == (sign * (lat + part), sign * (lon + part), blanks == 2)


@given(st.text(" -0123456789x", min_size=19, max_size=19))
def test_any_damaged_record_is_read_or_refused(middle):
    try:
        outcome = abs(parse_record(RECORD + middle)[1].lat) <= 90
    except EpirefError as error:
        outcome = "itude" in str(error)
    assert outcome


@given(
    st.lists(
        st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.text('a ,;"\n東#', max_size=6)),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_whatever_the_csv_module_writes(tmp_path_factory, rows, delimiter, encoding):
    path = tmp_path_factory.mktemp("csv") / "file"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("lat", "lon", "place"), *rows])
    assert read(path.parent, path.read_bytes())[0] == [row[:2] for row in rows]


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("catalogs/usgs_comcat_2019.csv", 500, (35.6553333, -117.463)),
        ("catalogs/fdsn_event.txt", 2, (2.2376, 93.0144)),
        ("catalogs/quakeml_iris_events.xml", 2, (38.297, 142.373)),
        ("catalogs/jma_shindo_db_2022.csv", 1000, (31 + 5.2 / 60, 131.49)),
        ("catalogs/jma_hypo_edge_cases.txt", 9, (38.1035, 142.861)),
        ("catalogs/cwa_2024-04_big5.csv", 827, (23.3655, 120.21)),
        ("stations/fdsn_station_level.txt", 3, (48.7197, -122.707)),
        ("stations/fdsn_channel_level.txt", 3, (60.4896, -142.0915)),
        ("stations/stationxml_AU.MEEK.xml", 1, (-26.638, 118.615)),
        ("stations/cwasn_stations_converted.csv", 208, (23.50838, 120.81341)),
        ("catalogs/usgs_all_day.geojson", 146, (35.5448, -120.7958)),
        ("stations/nied_sitepub_all_en.csv", 1749, (35.2974, 136.7505)),
        ("stations/hinet_sites_2023.csv", 1483, (43.0842, 140.8199)),
        ("locators/hypoinverse_catOut.sum", 60, (42.8124, 13.2169)),
        ("locators/hypoinverse_station.dat", 49, (43.091833, 13.204833)),  # of 3 channels each
        ("locators/hypodd_El16.pha", 16, (37.8832, -122.2415)),
        ("reference/gsi_prefectural_offices.csv", 47, (43.064167, 141.346944)),
    ],
)
def test_real_files(data, name, count, first):
    sites, skipped = read_sites(data / name, "station" if "station" in name else "event", Options())
    assert (len(sites), skipped) == (count, [])
    assert (sites.lat[0], sites.lon[0]) == pytest.approx(first, abs=1e-4)


@pytest.fixture
def network(run):
    Path("e.csv").write_text("id,lat,lon\nnear,24,121\nbad,95,0\nfar,45,100\n", encoding="utf-8")
    Path("s.csv").write_text("sta,lat,lon\nA,25,121.5\nB,22,120.7\n", encoding="utf-8")
    return lambda *flags: run("network", "e.csv", "s.csv", *flags)


def test_network_names_the_worst_pair_and_counts_the_rest(network):
    assert network().refused("e.csv, line 3: latitude 95")
    methods = [word for name in ("hsu", "vincenty", "richter") for word in ("--method", name)]
    result = network(*methods, "--skip-bad-rows", "--max-error", "100m", "--format", "json")
    report = result.json
    assert (result.status, report["events"], report["stations"]) == (1, 2, 2)
    assert [(row["file"], row["line"]) for row in report["skipped"]] == [("e.csv", 3)]
    assert report["meets_bound"] == ["vincenty"]
    hsu, _, richter = report["findings"]
    assert (hsu["verdict"], hsu["pairs"], hsu["outside_domain"]) == ("confirmed", 2, 2)
    assert (richter["worst"]["event"], richter["worst"]["station"]) == ("far", "B")


def test_pairs_out(network):
    assert network("--skip-bad-rows", "--method", "jma", "--pairs-out", "e.csv").refused(
        "never overwritten"
    )
    assert network("--skip-bad-rows", "--method", "jma", "--pairs-out", "p.csv").status == 0
    rows = list(csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["event"] + row["station"] for row in rows] == ["nearA", "nearB", "farA", "farB"]
    line = Geodesic(6378137, 1 / 298.257222101).Inverse(45, 100, 22, 120.7)
    got = [float(rows[3][key]) for key in ("reference_km", "azimuth_deg", "back_azimuth_deg")]
    assert got == pytest.approx([line["s12"] / 1000, line["azi1"], line["azi2"] + 180], abs=1e-6)


def test_a_network_wholly_outside_the_domain_is_no_pass(run):
    Path("e.csv").write_text("lat,lon\n50,10\n", encoding="utf-8")
    assert run("network", "e.csv", "e.csv", "--method", "hsu", "--max-error", 1).refused(
        "no pair was tested"
    )


def test_a_network_of_many_chunks_is_the_same_for_any_jobs(run):
    rng = np.random.default_rng(0)
    for name, count in (("e.csv", 700), ("s.csv", 200)):
        np.savetxt(name, rng.uniform(30, 40, (count, 2)), "%.4f", ",", header="lat,lon")
    one, two = (
        run("network", "e.csv", "s.csv", "--method", "masui", "--jobs", n, "--format", "json")
        for n in (1, 2)
    )
    assert one.out == two.out
    (finding,) = one.json["findings"]
    assert finding["pairs"] == 140_000
    assert max(s["max_km"] for s in finding["by_station"]) == abs(finding["worst"]["error_km"])
