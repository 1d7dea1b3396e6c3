"""The rules of the locators' formats that a file of ordinary records does not show."""

import numpy as np
import pytest
import samples
import writers
from obspy.io.sac import SACTrace
from samples import places, sites_of
from writers import FORMATS, Site

from epiref import EpirefError
from epiref.catalogs.archives import OpenFile
from epiref.catalogs.events_and_stations import read_sites
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.recognition import _FORMATS as FORMAT_MODULES
from epiref.catalogs.rows import Options
from epiref.catalogs.text import FileSample

ONE, TWO = Site(1, 35.25, -120.5, 6.0, 27.7), Site(2, 36.75, -121.125, 11.0, 55.5)
BOTH = [[35.25, -120.5], [36.75, -121.125]]
CARD = Layout("a card", "", lat=(1, 2), lat_min=(3, 7, 2), ns=(8, 8), lon=(9, 15, 3))


def text_of(name, *sites):
    return FORMATS[name].text(sites or [ONE, TWO])


@pytest.mark.parametrize(
    ("line", "place"),
    [
        ("3515.00N120.500", (35.25, 120.5)),
        ("35 1500 -120500", (35.25, -120.5)),
        ("3515.  s   1.5 ", (-35.25, 1.5)),
        ("  30.0 S    500", (-0.5, 0.5)),
        ("35     N-  5.25", (35, -5.25)),
        ("3560.00N      0", (36, 0)),
    ],
)
def test_fields_are_read_as_fortran_reads_them(line, place):
    assert CARD.cut(line).position()[:2] == place


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("3560.01N120.500", "latitude '3560.01' is not degrees and 0 to 60 minutes"),
        ("35.2500N120.500", "0 to 60 minutes"),
        ("3 15.00N120.500", "0 to 60 minutes"),
        ("3515   N120.500", "0 to 60 minutes"),
        ("3515.00E120.500", "N or S"),
        ("-515.00S120.500", "N or S"),
        ("3515.00N12 .500", "longitude '12 .500' is not a number"),
        ("3515.00N   12E1", "not a number"),
        ("3515.00N    nan", "not a number"),
        ("3515.00N       ", "the longitude is missing"),
        ("3515.00N120.5", "cut short, at column 13"),
    ],
)
def test_a_field_that_has_slipped_is_refused(line, message):
    with pytest.raises(EpirefError, match=message):
        CARD.cut(line).position()


def test_a_layout_from_a_format_statement():
    layout = Layout.of_format("", "", "(A4, 2X, 2F5.2, T20, I3)", ["code", "lat", "lon", "height"])
    record = layout.cut("ABCD--1234 -5.5    250")
    assert (record.station, record.fields["lon"], record.fields["height"]) == (
        "ABCD",
        "-5.5 ",
        "250",
    )


@pytest.mark.parametrize(
    ("owner", "text"),
    [
        (
            "event",
            "210506 0207  8.2  35 15.00 120 30.00   6.00\nAAA IPU0 210506020713.10\n"
            "                 10\n210507 0207   825 36  4500 121 7.5     1100\n",
        ),
        ("event", "202105060207082535n1500120w3000  600\n" + text_of("HYPOINVERSE archive", TWO)),
        ("station", "HEAD  1\n LABEL\n *A-1 3515.0  12030.    10\n  B   36 4500 121  750\n"),
        (
            "station",
            "AAA   XX  HHZ  35 15.0    120 30.      250\nBBB   XX  HHZ  36 45.0   n121  7.5   w\n",
        ),
        (
            "station",
            "CONTROL 1 54321\nEQSRCE E LATLON 1.5 2.5 3 0\n"
            "LOCSRCE A LATLONDS 35 14 60 N 120 30 0 W 0 0\nGTSRCE B LATLON 36.75 -121.125 0 0\n",
        ),
        ("event", "".join(writers.nordic(site)[0] + "\n" for site in (ONE, TWO))),
        ("event", text_of("Nordic").replace("\n\n", "\n")),
        ("event", text_of("ISF").replace("Event 600000002 Somewhere\n", "")),
        ("event", text_of("ISF").replace("600000002", '<a href="x?id=2">600000002</a>')),
        ("event", text_of("Nordic").replace(" L ", "1LQ")),
        (
            "event",
            text_of("GSE2.0").replace(
                "STOP", "DATA_TYPE ARRIVAL\nSta    Dist \nS9" + " " * 20 + "P"
            ),
        ),
        ("event", text_of("VELEST events").replace("W   6.00", "W    6.00")),
        (
            "event",
            "2021  5  6  2  0  8.250  35.25 -120.5  6.0  1.1 0 0 0 1\n"
            "2021  5  7  2  0  8.250  36.75 -121.125  11.0  1.1 0 0 0 2\n",
        ),
        (
            "station",
            "AAA 35.25 -120.5 0.0 0.0 3 0 6 0 0.0052 0.0248 1\n"
            "BBB 36.75 -121.125 0.0 0.0 3 0 6 0 0.0052 0.0248 1\n",
        ),
    ],
    ids=range(14),
)
def test_files_as_people_write_them(tmp_path, owner, text):
    sites, skipped = sites_of(tmp_path, text, owner)
    assert (places(sites), skipped) == (BOTH, [])


@pytest.mark.parametrize(
    "text",
    [
        "  AAA  35.500  139.750",
        "  AAA 36.1111 120.2222",
        "  AAA   35.50N  139.75E",
        "  AAA      38.5     4.5   189",
        "20210506020708     50.25   59.50   28.25",
        "20210506020708.50  29.7043   115.2415   25.78",
        "AAA 139.75 35.5 250",
        "AAA 35 15.00 120 30.00  250",
        "sta lat lon depth\nAAA 35.25 120.5 250",
    ],
)
def test_a_table_of_decimal_degrees_does_not_pass_for_a_locators_file(tmp_path, text):
    (tmp_path / "file").write_text(text + "\n", encoding="utf-8")
    with (tmp_path / "file").open("rb") as file:
        sample = FileSample(OpenFile(file.name, file))
        assert [form for form in FORMAT_MODULES if form.recognises(sample)] == []


@pytest.mark.parametrize(
    ("name", "card", "place", "warning"),
    [
        ("cards", "  AAA 35 1500 120 3000", (35.25, -120.5), "no letter is west"),
        ("STATION0.HYP", "  AAA 3515.00N12030.00", (35.25, 120.5), "no letter is east"),
        ("cards", "  AAA 35 1500N120 3000W", (35.025, -120.05), "read as thousandths"),
    ],
)
def test_where_hypo71_and_seisan_differ(tmp_path, name, card, place, warning):
    (tmp_path / name).write_text(f"{card}\n  BBB 3645.00N12107.50W\n", encoding="utf-8")
    warnings = []
    sites, _ = read_sites(tmp_path / name, "station", Options(warn=warnings.append))
    assert (places(sites)[0], len(warnings), warning in warnings[0]) == (list(place), 1, True)


def test_hypodds_stations_are_told_by_their_files_name_with_a_warning(tmp_path):
    (tmp_path / "station.dat").write_text("AAA 42.5 13.25 1250\n", encoding="utf-8")
    warnings = []
    sites, _ = read_sites(tmp_path / "station.dat", "station", Options(warn=warnings.append))
    assert (places(sites), sites.height_km[0]) == ([[42.5, 13.25]], 1.25)
    assert "latitude first" in warnings[0]


@pytest.mark.parametrize(
    ("name", "starts", "codes"),
    [
        ("cards", ["Z AB1 ", "N7AB2 ", "E*AB3 ", "Z0 AB4"], ["AB1", "AB2", "AB3", "AB4"]),
        ("cards", [" ABCDE", " 9AB2 ", " 10012", "-BCDEF"], ["ABCDE", "AB2", "10012", "BCDEF"]),
        ("STATION0.HYP", [" 9ABCD", "  AB2 "], ["9ABCD", "AB2"]),
    ],
)
def test_a_cards_component_and_weight_are_no_part_of_its_code(tmp_path, name, starts, codes):
    (tmp_path / name).write_text(
        "".join(f"{start}3515.00N12030.00W 250\n" for start in starts), encoding="utf-8"
    )
    assert list(read_sites(tmp_path / name, "station", Options())[0].names) == codes


def test_hypoinverses_column_86_makes_a_height_negative(tmp_path):
    deep, shallow, high = (
        writers.hypoinverse_station(Site(i, 35.25, -120.5, metres, 0))[0]
        for i, metres in enumerate((3260, -480, 75))
    )
    sites, _ = sites_of(tmp_path, f"{deep:85}-\n{shallow:85}-\n{high:80}--HHZ\n", "station")
    assert sites.height_km.tolist() == [-3.26, -0.48, 0.075]


@pytest.mark.parametrize(("lat", "lon"), [(12.75, 77.5), (-0.25, -0.125), (-41.5, -72.25)])
def test_nonlinlocs_hypo71_lines_are_east_positive_with_no_heading(tmp_path, lat, lon):
    summary = writers.nonlinloc_hypo71(Site(1, lat, lon, 6.0, 0))[1]
    assert places(sites_of(tmp_path, summary + "\n")[0]) == [[lat, lon]]


@pytest.mark.parametrize("date", ["1590  0 0", "1590 11 0", "1700  229"])
def test_a_position_does_not_need_a_date(tmp_path, date):
    text = "".join(f" {date}{writers.nordic(site)[0][10:]}\n" for site in (ONE, TWO))
    sites, skipped = sites_of(tmp_path, text)
    assert (places(sites), skipped) == (BOTH, [])


@pytest.mark.parametrize(
    ("owner", "line"),
    [
        ("station", writers.fortran("a7,2f13.6,f10.1", "XXAAA  ", 38.25, 21.5, 0.0)),
        ("event", "871130  23595912  38.2500  21.5000  0.000  1.2  0.10  0.40  0.03  71"),
        ("event", "   105       912  38.2500  21.5000  0.000  1.2  0.10  0.40  0.03  71"),
    ],
)
def test_hypodds_zero_heights_and_short_dates(tmp_path, owner, line):
    sites, _ = sites_of(tmp_path, line + "\n", owner)
    assert (places(sites), sites.source.format) == ([[38.25, 21.5]], f"hypoDD {owner}s")


_JMA = "J2021050602000825 012 351500 034-1203000 056  600\n"
_FAR = "J2021050602100825".ljust(68) + "FAR FIELD".ljust(27) + "F\n"


@pytest.mark.parametrize(
    ("owner", "text", "line"),
    [
        ("event", f"U{_JMA[1:]}{_FAR}E\n{_FAR}E\n", 4),
        ("event", text_of("HYPOINVERSE archive", ONE) + "2021050602070825\n", 5),
        ("event", text_of("HYPO71 summary", ONE, Site(2, 0.0, 0.0, 0.0, 0.0)), 2),
        ("event", text_of("Nordic").replace(" 36.750-121.125", " " * 15), 5),
        ("event", text_of("ISF").replace(" 36.7500 -121.1250", " " * 18), 9),
        ("event", text_of("NonLinLoc", ONE) + 'NLLOC "b" "ABORTED" "Too few"\nEND_NLLOC\n', 8),
        (
            "station",
            "Label x y z lat lon depth\nA 1 2 -1 35.25 -120.5 -1\nB -1e+20 0 0 -90 12 0\n",
            3,
        ),
    ],
    ids=range(7),
)
def test_a_record_with_no_position_is_left_out_and_listed(tmp_path, owner, text, line):
    sites, (left,) = sites_of(tmp_path, text, owner)
    assert (places(sites), left.line, left.reason[:8]) == (BOTH[:1], line, "left out")


def test_jmas_station_with_no_position(tmp_path):
    text = "9100000\tA\t4315\t14130\t199704011200\t\n9199999\tB\t0000\t00000\t199704011200\t\n"
    sites, (left,) = sites_of(tmp_path, text, "station")
    assert (places(sites), left.line) == ([[43.25, 141.5]], 2)


@pytest.mark.parametrize(
    ("owner", "text", "message"),
    [
        ("event", text_of("NonLinLoc").replace("SIMPLE", "NONE"), "km on a grid"),
        ("event", text_of("NonLinLoc").removesuffix("END_NLLOC\n"), "line 8: .* no END_NLLOC"),
        ("station", "GTSRCE A XYZ 12.5 -7.25 0 1.5\n", "not in degrees"),
        ("station", "(a4,f7.4,a1,1x,f8.4,a1)\nAAAA35.2500N 120.5000W\n", "too few fields"),
        ("station", text_of("VELEST events"), "holds events"),
        ("event", text_of("ISF").replace("STOP", "Event 3\nSTOP"), "event 3 has no origin"),
        ("event", text_of("HYPO71 summary") + "Lost 35 15.00\n", "line 3: it is not a HYPO71"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, owner, text, message):
    with pytest.raises(EpirefError, match=message):
        sites_of(tmp_path, text, owner)


def test_isf_takes_the_prime_origin_or_else_the_last(tmp_path):
    marked = samples.isf(35.25, -120.5, [])
    heading, first, second = marked.splitlines(keepends=True)[4:7]
    unmarked = marked.replace(" (#PRIME)\n", "")
    marked_first = unmarked.replace(first + second, f"{second} (#PRIME)\n{first}")
    for text in (unmarked, marked_first, marked.replace(second, heading + second)):
        assert places(sites_of(tmp_path, text)[0]) == BOTH[:1]


def test_nordics_finer_origin_is_that_of_the_main_solution(tmp_path):
    main, _, phase, _ = writers.nordic(ONE)
    finer = [
        f"{main[:16]} 8.250 {lat:9.5f} {lon:10.5f}    6.125".ljust(79) + "H"
        for lat, lon in ((36.75012, -121.12534), (35.25012, -120.50034))
    ]
    sites, _ = sites_of(tmp_path, "\n".join([main, writers.nordic(TWO)[0], *finer, phase, "\n"]))
    assert (places(sites), sites.depth_km[0]) == ([[35.25012, -120.50034]], 6.125)


def test_numbered_columns_overrule_a_format_whose_fields_stand_apart(tmp_path):
    warnings = []
    sites, _ = sites_of(
        tmp_path, text_of("GrowClust"), columns="lat=23,lon=24", warn=warnings.append
    )
    assert (places(sites)[0], "looks like GrowClust" in warnings[0]) == ([12.5, 34.5], True)


def test_a_locators_table_can_still_be_converted(run, tmp_path):
    (tmp_path / "event.dat").write_text(
        text_of("hypoDD events", Site(1, 35.25, 139.5, 6.0, 0.0)), encoding="utf-8"
    )
    result = run("convert", tmp_path / "event.dat", "--from", "tokyo", "--to", "jgd2000")
    assert " 35.253" in result.words


@pytest.mark.parametrize(
    ("written", "km"), [([500, 700, 9000], [0.5, 0.7, 9]), ([5, 70, 650], [5, 70, 650])]
)
def test_sac_depths_have_one_unit(tmp_path, written, km):
    for i, depth in enumerate(written):
        SACTrace(evla=i, evlo=9, evdp=depth, data=np.zeros(4, "f")).write(
            str(tmp_path / f"{i}.sac")
        )
    warnings = []
    sites, _ = read_sites(tmp_path, "event", Options(warn=warnings.append))
    assert (sites.depth_km.tolist(), len(warnings)) == (km, int(written != km))


@pytest.mark.parametrize(
    ("name", "owner", "count", "first", "bad_lines"),
    [
        # 604 sound cards, of which some repeat a station
        ("locators/seisan_STATION0.HYP", "station", 604, (4.84, -74.32), [644]),
        ("locators/velest_data.cnv", "event", 128, (16.385, -95.175), []),
        ("locators/velest_station.sta", "station", 29, (16.2818, -92.1368), []),
        ("locators/hypoinverse_El16.arc", "event", 16, (37.883167, -122.2415), []),
        ("locators/growclust_cat.txt", "event", 200, (39.66203, -119.68911), []),
        ("bulletins/jma_deck_2000.txt", "event", 47, (29.541, 129.900333), []),
        ("bulletins/ingv_gse2.txt", "event", 20, (43.935, 10.289), []),
        ("bulletins/centennial.cat", "event", 271, (-3, 102), []),
    ],
)
def test_real_files(data, name, owner, count, first, bad_lines):
    sites, skipped = read_sites(data / name, owner, Options(skip_bad_rows=True))
    assert (len(sites) + sites.source.repeats, [row.line for row in skipped]) == (count, bad_lines)
    assert (sites.lat[0], sites.lon[0]) == pytest.approx(first, abs=1e-6)
