"""Tables that could be misread in silence, and the flags that their warnings and refusals offer."""

import re
import shlex

import pytest
from samples import places, sites_of

import epiref
from epiref import EpirefError

BOTH = [[41.5125, 23.7375], [40.2625, 22.1875]]


def read(folder, text, owner="event", **options):
    """The sites, and the warnings as one string."""
    warnings = []
    sites, _ = sites_of(folder, text, owner, warn=warnings.append, **options)
    return sites, " ".join(warnings)


def levels(sites):
    return (sites.height_km if sites.depth_km is None else sites.depth_km).tolist()


def offered(message):
    """The value of the first --columns in a message."""
    return shlex.split(re.search(r'--columns ("[^"]*"|\S+)', message)[1])[0].rstrip(",.")


def refusal(folder, text, owner="event", **options):
    with pytest.raises(EpirefError) as error:
        sites_of(folder, text, owner, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("owner", "header", "written", "km"),
    [
        ("station", "elev", (2.45, -3.1), [2.45, -3.1]),
        ("event", "Depth", (75, 240, 1900), [0.075, 0.24, 1.9]),
        ("event", "Depth", (-75, -2400), [-0.075, -2.4]),
    ],
)
def test_a_doubtful_unit_brings_a_flag_that_mends_it(tmp_path, owner, header, written, km):
    text = f"N Y,E X,{header}\n" + "".join(f"41.5,23.75,{level}\n" for level in written)
    flag = offered(read(tmp_path, text, owner, columns="lat=N Y,lon=E X")[1])
    sites, warnings = read(tmp_path, text, owner, columns=flag)
    assert (levels(sites), warnings) == (pytest.approx(km), "")


@pytest.mark.parametrize(
    ("owner", "header", "written", "km"),
    [
        ("station", "elev (m)", (2.5, 4), [0.0025, 0.004]),
        ("station", "elev", (2.5, 40), [0.0025, 0.04]),
        ("station", "elev", (0, 3), [0, 0.003]),
        ("event", "depth", (580, 695.5), [580, 695.5]),
    ],
)
def test_a_likely_level_brings_no_warning(tmp_path, owner, header, written, km):
    text = f"lat,lon,{header}\n" + "".join(f"41.5,23.75,{level}\n" for level in written)
    sites, warnings = read(tmp_path, text, owner)
    assert (levels(sites), warnings) == (pytest.approx(km), "")


def test_one_impossible_depth_changes_no_other(tmp_path):
    sites, warnings = read(tmp_path, "lat,lon,depth_km\n1,2,12\n1,3,30\n1,4,9999\n")
    assert (levels(sites)[:2], "9999 km deep" in warnings) == ([12, 30], True)


@pytest.mark.parametrize(
    ("row", "metres"),
    [
        ("41.5;23.75;3,140", 3140),
        ("41.5;23.75;-2,600.5 m", -2600.5),
        ("41.5;23.75;312,5", 312.5),
        ("41,5;23,75;3,140", 3.14),
        ("41,5;23,75;3.140", 3140),
        ("41,5;23,75;3.140 km", 3140),
    ],
)
def test_the_coordinates_tell_a_mark_of_thousands(tmp_path, row, metres):
    sites, _ = read(tmp_path, f"lat;lon;height_m\n{row}\n", "station")
    assert levels(sites) == pytest.approx([metres / 1000])


@pytest.mark.parametrize(
    ("header", "name", "end"),
    [
        ("Time, local,lat,lon,ML,depth,rms,", "Time, local", ","),
        ("Time,lat,lon,Size, felt,depth,rms", "Size, felt", ""),
    ],
)
def test_a_comma_in_a_name_is_refused_and_quotes_mend_it(tmp_path, header, name, end):
    rows = f"\n05:06,41.5125,23.7375,3.5,14.5,0.4{end}\n07:08,40.2625,22.1875,2.5,6.5,0.3{end}\n"
    assert f'"{name}" is one name' in refusal(tmp_path, header + rows)
    sites, warnings = read(tmp_path, header.replace(name, f'"{name}"') + rows)
    assert (places(sites), levels(sites), warnings) == (BOTH, [14.5, 6.5], "")


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("lat,lon,Size,felt,depth,rms\n41.5125,23.7375,3.5,14.5,0.4\n", True),
        ("lat,lon,depth,\n41.5,23.75,14.5\n", False),
        ("lat,lon,depth,note\n41.5,23.75,14.5,\n", False),
        ("lat,lon,depth,note\n41.5,23.75,14.5\n41.5,23.75,14.5,felt\n", False),
    ],
)
def test_a_header_wider_than_every_row_brings_a_warning(tmp_path, text, warned):
    assert ("the header has" in read(tmp_path, text)[1]) == warned


@pytest.mark.parametrize(
    "text",
    [
        "orig_lat,orig_lon,orig_depth\n41.5125,23.7375,7\n",
        "latOrig,lonOrig,depthOrig,lat,lon,depth\n1.5,2.5,3,41.5125,23.7375,7\n",
    ],
)
def test_orig_is_the_origin_unless_there_is_another_position(tmp_path, text):
    sites, _ = read(tmp_path, text)
    assert (places(sites), levels(sites)) == (BOTH[:1], [7])


@pytest.mark.parametrize("owner", ["event", "station"])
@pytest.mark.parametrize(
    "text",
    [
        "id;lat;lon;x\nA;41.5125;23.7375;1\nB;;;2\nC;40.2625;22.1875;3\n",
        "id lat lon x\nA 41.5125 23.7375 1\nB NaN NaN 2\nC 40.2625 22.1875 3\n",
        "id,lat,lon\nA,41.5125,23.7375\nB,-999,-999\nC,40.2625,22.1875\n",
        "id  lat      lon      x    y\nA   41.5125  23.7375  1.5  2.5\n"
        "B                     3.5  4.5\nC   40.2625  22.1875  5.5  6.5\n",
    ],
)
def test_a_row_with_no_position_is_left_out_and_listed(tmp_path, text, owner):
    sites, (left,) = sites_of(tmp_path, text, owner)
    assert (places(sites), left.line) == (BOTH, 3)
    assert left.reason == f"left out: the {owner} has no position"


@pytest.mark.parametrize(
    ("gap", "columns"),
    [(" ", None), (" ", "station_lat=3,station_lon=4"), ("  ", "station_lat=3,station_lon=4")],
)
def test_wide_columns_under_a_narrow_header(tmp_path, gap, columns):
    text = (
        f"sta{gap}site lat lon height\n"
        "AAA  Far Side of the Hill   41.5125  23.7375  1215\n"
        "BBB  Old Mill               40.2625  22.1875    85\n"
    )
    sites, _ = read(tmp_path, text, "station", columns=columns)
    assert (list(sites.names), places(sites), levels(sites)) == (
        ["AAA", "BBB"],
        BOTH,
        [1.215, 0.085],
    )


def test_a_narrow_header_is_not_over_the_columns_by_chance(tmp_path):
    text = (
        "Net Mag Depth latitude longitude\n"
        "   XX    2.50   11.0     41.5125    23.7375\n"
        "   YY    3.25   32.5     40.2625    22.1875\n"
    )
    assert places(read(tmp_path, text)[0]) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "A 41.5125 23.7375\nB 40.2625 22.1875\n",
        "id,lat,lon,latitude,longitude\nA,41.5125,23.7375,1,2\nB,40.2625,22.1875,3,4\n",
    ],
)
def test_the_flags_that_are_offered_add_up_over_both_files(tmp_path, text):
    events, stations = tmp_path / "e.txt", tmp_path / "s.txt"
    events.write_text(text, encoding="utf-8")
    stations.write_text("XX CCC 39.1255 21.3755\n", encoding="utf-8")
    columns = None
    for _ in range(2):
        with pytest.raises(EpirefError) as error:
            epiref.network(events, stations, "sphere", columns=columns, jobs=1)
        columns = offered(str(error.value))
    files = epiref.network(events, stations, "sphere", columns=columns, jobs=1).files
    assert [[file.first_lat, file.first_lon] for file in files] == [BOTH[0], [39.1255, 21.3755]]


def test_the_flag_that_is_offered_for_a_bulletins_list_leaves_the_bulletin_alone(tmp_path):
    (tmp_path / "s.txt").write_text("AAA 41.5125 23.7375\n", encoding="utf-8")
    bulletin = {"evla": [40.5125], "evlo": [23.7375], "which": ["AAA"], "dist_km": [111.19]}
    with pytest.raises(EpirefError) as error:
        epiref.identify(bulletin, tmp_path / "s.txt", columns="station_name=which")
    result = epiref.identify(bulletin, tmp_path / "s.txt", columns=offered(str(error.value)))
    assert result.candidates[0].matched == 1


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("sta lat lat_min lon lon_min", "A 41 30.7500 23 44.2500\nB 40 15.7500 22 11.2500\n"),
        (
            "sta,lat,lat_min,lat_sec,lon,lon_min,lon_sec",
            "A,41,30,45.0,23,44,15.0\nB,40,15,45.0,22,11,15.0\n",
        ),
    ],
)
def test_minutes_are_not_offered_as_degrees(tmp_path, header, rows):
    message = refusal(tmp_path, rows, "station")
    assert ("may be degrees and minutes" in message, "--columns" in message) == (True, False)
    assert places(read(tmp_path, f"{header}\n{rows}", "station")[0]) == BOTH


def test_neither_a_date_nor_zeros_hide_the_likely_reading(tmp_path):
    text = "2021 5 6 7 8 9.5 41.5125 23.7375 0.0\n2021 6 7 8 9 10.5 40.2625 22.1875 0.0\n"
    assert offered(refusal(tmp_path, text)) == "event_lat=7,event_lon=8"


def test_one_code_at_many_places_counts_once_at_each(tmp_path):
    spots = [(20 + i / 700, 30 - i / 900) for i in range(300)]
    channels = [(lat + step, lon - step) for step in (0, 0.0003) for lat, lon in spots]
    text = "station,lat,lon\n" + "".join(f"A,{lat:.6f},{lon:.6f}\n" for lat, lon in channels)
    sites, _ = read(tmp_path, text, "station")
    assert (len(sites), sites.source.repeats, sites.names[299]) == (300, 300, "A (300)")
