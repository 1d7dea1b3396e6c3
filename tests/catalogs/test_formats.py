"""Each format is recognised, and then read right or refused by name."""

import bz2
import gzip
import io
import re
import subprocess
import sys
import tarfile
import warnings
import zipfile
from pathlib import Path

import pytest
import samples
from conftest import EPIREF
from openpyxl import Workbook
from samples import places, sites_of

from epiref import EpirefError
from epiref.catalogs import archives
from epiref.catalogs.events_and_stations import read_sites
from epiref.catalogs.rows import Options

TABLE = b"id,lat,lon\nA,35.25,139.5\n"
JMA = "J2021050602000825 012 351500 034 1393000 056  650"
EVENTS = {
    "HYPOINVERSE, readable": (samples.HYPOINVERSE_READABLE, [[42.25, 13.5], [42.75, 13.125]]),
    "HYPOINVERSE, archive": (samples.HYPOINVERSE_ARCHIVE, [[37.25, -122.5], [-33.75, 70.125]]),
    "HYPOINVERSE, old": ("9805060207082537 1500122W3000  650\n", [[37.25, -122.5]]),
    "HYPO71, printed": (samples.HYPO71_PRINTED, [[37.25, 23.5]]),
    "HYPO71, west": (samples.HYPO71_PRINTED.replace("LONG E", "LONG W"), [[37.25, -23.5]]),
    "HYPO71, 2000": ("20210506 0207  8.25 37S15.00 122E30.00   6.50 D 1.20\n", [[-37.25, 122.5]]),
    "hypoDD": (samples.HYPODD_PHASES, [[36.25, -120.5], [36.75, -120.125]]),
    "hypoDD, event.dat": (
        "20210506   2000825   36.2500   -20.5000      6.500  1.2    0.10    0.40   0.03    71\n",
        [[36.25, -20.5]],
    ),
    "hypoDD, relocated": (
        "  71 36.250000 -20.500000 6.500 1.0 2.0 3.0 4.0 5.0 6.0 2021  5  6  2  0  8.250 1.2 1\n",
        [[36.25, -20.5]],
    ),
    "SCEDC": (samples.SCEDC, [[35.25, -118.5], [34.75, -116.125]]),
    "GeoJSON": (samples.GEOJSON, [[35.25, -120.5], [60.75, -151.125]]),
    "ISF": (samples.isf(41.25, 44.5, [("AAA", 1.5)]), [[41.25, 44.5]]),
    "Nordic": (samples.nordic(60.25, 5.5, [("AAA", 12)]) * 2, [[60.25, 5.5]] * 2),
    "ZMAP": ("23.5  37.25  2021.34  5  6  1.2  6.5  2  0\n", [[37.25, 23.5]]),
    "JMA, a deck": (
        f"{JMA}\n{JMA.replace('J', 'U').replace('35', '36')}\nC felt\n"
        "_AAA   101 h 6IP  02001310\nE\n"
        f"{JMA}\nWN.AAAH 102 h 6X   02001310\nE\n",
        [[35.25, 139.5]] * 2,
    ),
    "JMA, intensities": (f"A{JMA[1:]}\n3500000 060200131 1 09\n" * 2, [[35.25, 139.5]] * 2),
    "NGA": (
        "Record,Epicenter Latitude (deg, positive N),Epicenter Longitude (deg, positive E),"
        "Hypocenter Depth (km),Magnitude\n1,44.25,-110.5,6.5,6.0,,\n",
        [[44.25, -110.5]],
    ),
    "a count named NS": (
        "PublicID,Latitude,Longitude,Depth,NS,DC\n1,-44.25,167.5,6.5,5,80\n",
        [[-44.25, 167.5]],
    ),
}


@pytest.mark.parametrize("name", EVENTS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_events(tmp_path, name, ending):
    text, expected = EVENTS[name]
    sites, skipped = sites_of(tmp_path, text.replace("\n", ending))
    assert (places(sites), skipped, sites.depth_km[0]) == (expected, [], 6.5)


@pytest.mark.parametrize(
    ("text", "name", "place", "height_km"),
    [
        ("AAA   XX  HHZ  42 15.0000  13 30.0000E1250\n" * 2, "XX.AAA", [42.25, 13.5], 1.25),
        ("AAAA 37 15.00S122 30.00W 250 0.2\n", "AAAA", [-37.25, -122.5], 0.25),
        (
            "RESET TEST(02)=500.0\n\n  AAAA3715.00N12230.00W 250\n\n  6.2  0.0\n",
            "AAAA",
            [37.25, -122.5],
            0.25,
        ),
        ("-AAAAA6015000N  530000E 250\n", "AAAAA", [60.25, 5.5], -0.25),
        (samples.HYPO71_PRINTED, "AAAA", [37.5, 23.5], 0.12),
        ("9100000\tAAA\t4315\t14130\t199704011200\t\n", "AAA", [43.25, 141.5], None),
        (samples.STEAD, "XX.AAA", [30, -110], None),
        (samples.GEONET_FLATFILE, "AAA", [-41, 175], None),
        (
            "station_network_code,station_code,station_latitude_deg,station_longitude_deg,"
            "station_elevation_m,source_latitude_deg\nXX,AAA,1.5,2.5,250,3\n",
            "XX.AAA",
            [1.5, 2.5],
            0.25,
        ),
    ],
)
def test_stations(tmp_path, text, name, place, height_km):
    sites, _ = sites_of(tmp_path, text, "station")
    assert (list(sites.names), places(sites)) == ([name], [place])
    assert (sites.height_km is None and height_km is None) or sites.height_km[0] == height_km


@pytest.mark.parametrize("headers", ["NS (gal),EW (gal)", "NS [gal],EW [gal]"])
@pytest.mark.parametrize("place", [[35, 139], [35.25, 139.5]])
def test_peak_accelerations_are_no_part_of_a_coordinate(tmp_path, headers, place):
    text = f"lat,lon,{headers}\n{place[0]},{place[1]},12,30\n"
    assert places(sites_of(tmp_path, text)[0]) == [place]


def test_a_feature_with_no_geometry_is_left_out(tmp_path):
    text = samples.GEOJSON.replace("[\n", '[{"type": "Feature", "geometry": null},', 1)
    sites, (left,) = sites_of(tmp_path, text)
    assert (len(sites), left.reason) == (2, "left out: feature 1 has no position")


def test_blank_cells_in_aligned_text(tmp_path):
    sites, _ = sites_of(tmp_path, samples.NCEDC)
    assert places(sites) == [[40.25, 144.5], [36.75, -121.125]]
    assert list(sites.names) == ["202105064001", "70000002"]


@pytest.mark.parametrize("columns", [None, "lat=3,lon=4"])
def test_rows_that_differ_in_fields_that_are_not_used(tmp_path, columns):
    sites, _ = sites_of(tmp_path, samples.NIED_SITES, "station", columns=columns)
    assert (len(sites), sites.names[3], places(sites)[3]) == (4, "XYZH01", [44.2556, 142.5078])


def test_iscs_catalogue_with_several_magnitudes(tmp_path):
    row = "610000001,ISC,2021-05-06,02:00:08.25, 41.7500,  41.5000, 10.0,{}" + ",ISC,mb, 4.5"
    text = "EVENTID,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n"
    longer = row.format("") + ",NEIC,Mw, 4.7\n"
    for rows in (longer * 2, row.format("TRUE") + "\n" + longer):
        assert places(sites_of(tmp_path, text + rows)[0]) == [[41.75, 41.5]] * 2


def test_a_format_takes_no_notice_of_columns(tmp_path):
    sites, _ = sites_of(tmp_path, samples.HYPODD_PHASES, columns="event_lat=2,event_lon=3")
    assert (list(sites.names), places(sites)[0]) == (["71", "72"], [36.25, -120.5])


def test_degrees_and_minutes_run_together(tmp_path):
    text = "A,4315,14130\nB,-0030.6,-530\n"
    with pytest.raises(EpirefError, match="lat_ddmm="):
        sites_of(tmp_path, text, columns="lat=2,lon=3")
    sites, _ = sites_of(tmp_path, text, columns="lat_ddmm=2,lon_ddmm=3")
    assert places(sites) == [[43.25, 141.5], [-0.51, -5.5]]
    sites, _ = sites_of(tmp_path, "lat (DDMMSS),lon (DDDMMSS)\n431536,1413000\n")
    assert places(sites) == [[43.26, 141.5]]


def test_a_list_of_records_has_each_event_once(tmp_path):
    events, stations = (
        sites_of(tmp_path, samples.ISC_ARRIVALS, o)[0] for o in ("event", "station")
    )
    assert (list(events.names), places(events)) == (["610000001"], [[41.75, 141.5]])
    assert (list(stations.names), places(stations)[0]) == (["AAA", "BBB"], [40.25, 141.5])


def test_quakeml_as_agencies_write_it(tmp_path):
    sites, (left,) = sites_of(tmp_path, samples.QUAKEML)
    assert (list(sites.names), places(sites), sites.depth_km[0]) == (
        ["xx1000aaaa"],
        [[36, 138]],
        6.5,
    )
    assert (left.line, left.reason) == (
        14,
        "left out: the event xx1000bbbb is marked 'not existing'",
    )


def test_an_event_that_obspy_cannot_read_is_a_bad_row(tmp_path):
    event = (
        " PDE 2021  5  6  2  0  8.25  35.2500  139.5000   6.5 5.0 5.1 SOMEWHERE\n"
        "event name: A\ntime shift: 1.0\nhalf duration: 1.0\n"
        "latitude: 35.5\nlongitude: 139.75\ndepth: 12.0\n"
    ) + "".join(f"M{part}: 1.0e+24\n" for part in ("rr", "tt", "pp", "rt", "rp", "tp"))
    text = event * 2 + event.replace("139.75", "x")
    sites, (bad,) = sites_of(tmp_path, text, skip_bad_rows=True)
    assert (places(sites), bad.line) == ([[35.5, 139.75]] * 2, 27)


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (samples.NONLINLOC_CUT_SHORT, "is NonLinLoc output, but is cut short"),
        (samples.HYPO71_PRINTED.splitlines()[3], "only the heading"),
        (samples.QUAKEML.replace("  smi:local/b", "smi:local/z"), "preferred origin"),
        ("B050F03     Station:     AAA\nB050F16     Network:     XX\n", "a RESP file"),
        (samples.isf(1, 2, []).replace("short", "long"), "a long IMS1.0"),
        ("#  1  2 0.0\nAAA 0.125 0.90 P\n", "differential times"),
        ('<?xml version="1.0"?><kml/>', "KML"),
        ('[{"lat": 1, "lon": 2}]', "JSON, but not GeoJSON"),
        (samples.GEOJSON.replace("{", '{"crs": "EPSG:3857",', 1), "another system"),
        (samples.GEOJSON[:100], "damaged JSON"),
        ("<!DOCTYPE html>\n<html><p>404, on 2021</p></html>", "a web page"),
        (b"%PDF-1.7\n1 2 3", "a PDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "an old Excel workbook"),
        (b"000001D AAA    HHZXX\x07\xe5\x00\x7e" + bytes(500), "miniSEED"),
        (gzip.compress(TABLE)[:-12], "cannot be unpacked"),
        ("lat,lon\n1,2\n139.5,35.5\n140.5,36.5\n", "2 of 3 rows are bad"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals_name_the_cause_and_do_not_advise_skipping(tmp_path, content, message, skip):
    with pytest.raises(EpirefError, match=message) as refusal:
        sites_of(tmp_path, content, skip_bad_rows=skip)
    assert "--skip-bad-rows" not in str(refusal.value)


def test_the_extra_is_named_when_obspy_is_absent(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(EpirefError, match="is ZMAP, which needs ObsPy, our extra named"):
        sites_of(tmp_path, EVENTS["ZMAP"][0])


@pytest.mark.parametrize(
    ("name", "owner"),
    [
        *(
            (name, "event")
            for name in (
                "19670130012028.isf",
                "gse_2.0_2_events.txt",
                "01-0411-15L.S201309",
                "03-0345-23L.S202101",
                "collect.out",
                "sfile_highaccuracy",
                "nlloc.hyp",
                "example.pha",
                "multiple_events.ndk",
                "zmap_events.txt",
                "iris_events.sc3ml",
                "CMTSOLUTION",
                "mchedr.dat",
                "test.scardec",
                "FNETMTCATALOG",
                "tele2.evt",
            )
        ),
        *((name, "station") for name in ("dataless.seed.BW_FURT", "arclink_afc.xml")),
    ],
)
def test_obspys_own_samples(name, owner):
    import obspy

    path = next(Path(obspy.__file__).parent.glob(f"io/*/tests/data/**/{name}"), None)
    if not path:
        pytest.skip("this ObsPy has no such sample")
    with warnings.catch_warnings(action="ignore"):
        if owner == "event":
            theirs = [e.preferred_origin() or e.origins[0] for e in obspy.read_events(str(path))]
        else:
            theirs = [station for net in obspy.read_inventory(str(path)) for station in net]
    sites, _ = read_sites(path, owner, Options())
    assert {*zip(sites.lat, sites.lon, strict=True)} == {(x.latitude, x.longitude) for x in theirs}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:xz") as archive:
        entry = tarfile.TarInfo("../events.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, tarred, lambda table: zipped({"a/b.gz": gzip.compress(table)})],
)
def test_packed_files(tmp_path, pack):
    assert places(sites_of(tmp_path, pack(TABLE))[0]) == [[35.25, 139.5]]


def test_an_archive_of_several_files(tmp_path):
    sites, (stray,) = sites_of(tmp_path, zipped({"README": "Hello", "e.csv": TABLE}))
    assert (len(sites), stray.file[-7:]) == (1, "/README")
    assert len(sites_of(tmp_path, zipped({"h2020": JMA, "h2021": JMA}))[0]) == 2
    with pytest.raises(EpirefError, match=r"holds both .*e\.csv and .*s\.csv"):
        sites_of(tmp_path, zipped({"e.csv": TABLE, "s.csv": TABLE}))


@pytest.mark.parametrize("pack", [gzip.compress, lambda table: zipped({"a": table})])
def test_the_limit_on_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archives, "MAX_UNPACKED", 1000)
    with pytest.raises(EpirefError, match="unpacks to over the limit"):
        sites_of(tmp_path, pack(TABLE * 100))


def test_a_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Notes"])
    for title, row in (("Events", [None, 35.25, 139.5]), ("Stations", ["A", "35°30′N", 140])):
        sheet = book.create_sheet(title)
        for cells in (["A list, of 2021"], ["Code", "Latitude\n(deg)", "Longitude", "Note"], row):
            sheet.append(cells)
    book.save(path := tmp_path / "both.xlsx")
    assert places(read_sites(path, "event", Options())[0]) == [[35.25, 139.5]]
    assert places(read_sites(path, "station", Options())[0]) == [[35.5, 140]]
    book["Events"].title = "First"
    book.save(path)
    with pytest.raises(EpirefError, match="'First' and 'Stations' could each be"):
        read_sites(path, "event", Options())


def test_standard_input(run):
    Path("s.csv").write_bytes(TABLE.replace(b"139", b"140"))
    command = [*EPIREF, "network", "-", "s.csv", "--method", "jma", "--format", "csv"]
    done = subprocess.run(command, input=gzip.compress(TABLE), capture_output=True)
    assert (done.returncode, b"read standard input: 1 event from" in done.stderr) == (0, True)
    assert run("network", "-", "-").refused("only one file")


def test_a_run_says_what_it_read_and_sums_up_what_it_skipped(run):
    rows = [f"{-20 - i / 10},{179 if i % 2 else -178}" for i in range(40)] + ["95,0"] * 30
    Path("e.csv").write_text("\n".join(["Latitude,Longitude", *rows]), encoding="utf-8")
    Path("s.json").write_text(samples.GEOJSON, encoding="utf-8")
    command = ("network", "e.csv", "s.json", "--method", "jma", "--skip-bad-rows")
    words, report = run(*command).words, run(*command, "--format", "json").json
    assert (
        "e.csv: 40 events from text separated by commas (lat=Latitude, lon=Longitude); the first "
        "at (-20, -178); latitudes -23.9 to -20, longitudes 179 to -178." in words
    )
    assert re.findall(r"line \d+", words) == ["line 42"]
    assert "(and 29 more like it)" in words
    assert (len(report["skipped"]), report["files"][1]["format"]) == (30, "GeoJSON")


def test_only_text_is_converted(run):
    flags = ("--from", "tokyo", "--to", "jgd2000")
    Path("e.json").write_text(samples.GEOJSON, encoding="utf-8")
    assert run("convert", "e.json", *flags).refused("is GeoJSON, which cannot be rewritten")
    Path("two.zip").write_bytes(zipped({"a": JMA, "b": JMA}))
    assert run("convert", "two.zip", *flags).refused("one by one")
    Path("e.gz").write_bytes(gzip.compress(TABLE))
    assert "1 position from text" in run("convert", "e.gz", *flags, "-o", "new.gz").words
    assert gzip.decompress(Path("new.gz").read_bytes()).startswith(b"id,lat,lon\nA,35.253")
