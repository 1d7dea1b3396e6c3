"""Headers in agencies' languages, and what becomes of each line of a table."""

import pytest
from samples import places, sites_of

from epiref import EpirefError


def read(folder, content, owner="event", **options):
    """The sites, and the warnings. No row may be skipped."""
    warnings = []
    sites, skipped = sites_of(folder, content, owner, warn=warnings.append, **options)
    assert skipped == []
    return sites, " ".join(warnings)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Longitud;Latitud;Prof. (Km)", "utf-8"),
        ("LONGITUD ESTE;LATITUD NORTE;PROFUNDIDAD", "utf-8"),
        ("Longitudine;Latitudine;Profondità", "cp1252"),
        ("Länge;Breite;Tiefe [km]", "cp1252"),
        ("BOYLAM(E);ENLEM(N);DERİNLİK", "utf-8"),
        ("Boylam;Enlem;Der(km)", "cp1254"),
        ("Bujur;Lintang;Kedalaman", "utf-8"),
        ("Долгота, °в.д.;Широта, °с.ш.;Глубина, км", "cp1251"),
        ("Μήκος;Πλάτος;Βάθος", "cp1253"),
        ("경도;위도;깊이(km)", "cp949"),
    ],
)
def test_languages(tmp_path, header, encoding):
    sites, _ = read(tmp_path, f"{header}\n27,25;38,5;12\n".encode(encoding))
    assert (places(sites), sites.depth_km.tolist()) == ([[38.5, 27.25]], [12])


@pytest.mark.parametrize(
    "text",
    [
        "Latitud Sur,Longitud Oeste\n33.25,70.5\n",
        "Lintang,Bujur\n33.25 LS,70.5 BB\n",
        "Lintang,Bujur,lat,lon\nx,y,-33.25,-70.5\n",
        "lat,lon\n(S),(W)\n33.25,70.5\n",
        "Kind (a,b,c,d),lat,lon,x,y,z\nb,-33.25,-70.5,1,2,3,,,\n",
        "Date (Y,M,D),lat,lon\n2021,5,6,-33.25,-70.5\n",
        "Latitude (,Longitude (\n-33.25,-70.5\n",
        "Lat         Lon        Note\n33 15.00 S  70 30.0 W  a\n",
        "lat_d lat_m hem lon_d lon_m hem Quality Class\n33 15 S 70 30 W A\n",
        "Lat,,Lon,,,\n-33,15,-70,30,,\n",
        "id   lat     lon\nA    -33:15  -70:30\n",
        *(f"Lat     Lon\n{mark * 14}\n-33.25  -70.5\n{mark * 14}\n" for mark in "._*~─═"),
    ],
)
def test_headers_and_rules(tmp_path, text):
    sites, warnings = read(tmp_path, text)
    assert (places(sites), warnings) == ([[-33.25, -70.5]], "")


def test_a_row_of_units_holds_for_the_whole_table(tmp_path):
    sites, _ = read(tmp_path, "lat,lon,depth\ndeg,deg,m\n1.5,2.5,800\n1.5,2.5,20\n")
    assert sites.depth_km.tolist() == [0.8, 0.02]


def test_a_date_and_a_time_in_parts(tmp_path):
    text = (
        "      DATE         TIME     LAT.   LONG.  DEPTH    MAGNITUDE\n"
        "                   (GMT)    (N)    (E)    (km)       (Local)\n"
        " 2021 MAY  6   02 00 08.2 38.2500 21.5000    8         1.2\n"
    )
    assert places(read(tmp_path, text)[0]) == [[38.25, 21.5]]


@pytest.mark.parametrize(("name", "stray"), [("Pérez", b"\xe9"), ("東京", "湾".encode()[:2])])
def test_a_stray_byte_spoils_no_other_name(tmp_path, name, stray):
    content = f"sta,lat,lon\n{name},1,2\nB".encode() + stray + b",3,4\n"
    assert read(tmp_path, content, "station")[0].names[0] == name


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("lat,lon\n1.5,2.5\n#3.5,4.5\n", 3),
        ("lat,lon\n1.5,2.5\nEND\nA 3.5 4.5\n", 4),
        ("A 3.5 4.5\nlat,lon\n1.5,2.5\n", 1),
    ],
)
def test_figures_outside_the_table_are_reported(tmp_path, text, line):
    sites, warnings = read(tmp_path, text)
    assert places(sites) == [[1.5, 2.5]]
    assert f"line {line} looks like a row" in warnings


def test_rows_under_another_header_are_not_read_by_the_first(tmp_path):
    with pytest.raises(EpirefError, match="line 4: a second header"):
        sites_of(tmp_path, "lat,lon\n1,2\n3,4\nlon,lat\n5,6\n", skip_bad_rows=True)


def test_only_zeros_for_both_coordinates_bring_a_warning(tmp_path):
    text = "sta,lat,lon\nA,0,36.5\nB,51.5,0\nC,-90,0\n"
    assert read(tmp_path, text, "station")[1] == ""
    sites, warnings = read(tmp_path, text + "D,0.000,-0.000\n", "station")
    assert len(sites) == 4
    assert "line 5: the station is at exactly (0, 0)" in warnings


@pytest.mark.parametrize(
    ("headers", "held"),
    [
        ("sta,lat,lon,x", "station"),
        ("x,lat,lon,elevation", "station"),
        ("x,lat,lon,Magnitud", "event"),
        ("time,lat,lon,depth", "event"),
        ("id,lat,lon,depth", None),
        ("sta,lat,lon,mag", None),
    ],
)
def test_events_given_for_stations_and_the_reverse(tmp_path, headers, held):
    for owner in ("event", "station"):
        _, warnings = read(tmp_path, f"{headers}\nA,1.5,2.5,3\n", owner)
        assert (f"those of {held}s" in warnings) if held not in (owner, None) else not warnings
