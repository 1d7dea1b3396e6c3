"""A table in any layout is read right, or refused. An ordinary one is read."""

import random

import pytest
from samples import places, sites_of

from epiref import EpirefError

LATS = ["Lat", "latitude", "LAT", "Lat N", "Lat (deg)", "Event Latitude"]
LONS = ["Lon", "longitude", "LONG", "Long E", "Lon (deg)", "Event Longitude"]


def others(rng):
    """Columns that are not used: headers, a maker of cells, and whether it is an ordinary one."""

    def date(mark="-"):
        return f"2021{mark}{rng.randint(1, 12):02}{mark}{rng.randint(1, 28):02}"

    def clock():
        return f"{rng.randint(0, 23):02}:{rng.randint(0, 59):02}"

    return [
        (["ID", "No", "evid"], lambda: str(rng.randint(1, 80)), True),
        (["Date"], lambda: date("/"), True),
        (["Time", "Origin Time"], lambda: f"{date()} {clock()}", False),
        (["Day", "When"], lambda: f"{date(' ')} {clock()}", False),
        (["Depth", "Depth (km)"], lambda: f"{rng.uniform(0, 80):.1f}", True),
        (["Mag", "ML"], lambda: f"{rng.uniform(0, 7):.2f}", True),
        (["Pick Count", "Az Gap"], lambda: str(rng.randint(3, 89)), False),
        (["Err", "Misfit"], lambda: f"{rng.uniform(0, 9):.4f}", True),
        (["Mag Type", "Quality Class"], lambda: rng.choice(["ML", "Mw", "A"]), False),
        (["Net", "Src"], lambda: rng.choice(["CI", "NC", "US"]), True),
        (
            ["Place", "Where"],
            lambda: rng.choice(["Far Off", "Near", "Zone 12", "5 km N of X"]),
            False,
        ),
    ]


def aligned(rng, grid, style):
    """Lines aligned left, right, or each column in its own way; and whether that is ordinary."""
    sides = [(str.ljust, str.rjust, rng.choice([str.ljust, str.rjust]))[style] for _ in grid[0]]
    widths = [max(map(len, column)) + rng.randint(0, 2) for column in zip(*grid, strict=True)]
    gap = " " * rng.choice([1, 2, 2, 3])
    padded = (map(lambda pad, cell, width: pad(cell, width), sides, row, widths) for row in grid)
    return [gap.join(row).rstrip() for row in padded], len(gap) > 1


def unused_columns(rng, count):
    """Each one's header and cells; and whether they are all ordinary, with no blank cell."""
    columns, plain, blanks = [], True, rng.choice([0, 0, 0.3])
    for headers, make, ordinary in rng.sample(others(rng), rng.randint(0, 6)):
        cells = ["" if rng.random() < blanks else make() for _ in range(count)]
        columns.append([rng.choice(headers), *cells])
        plain &= ordinary and all(cells)
    return columns, plain


def table(seed):
    """Its text, its positions, and whether it has to be read."""
    rng = random.Random(seed)
    count, style, decimals = rng.choice([1, 2, 5, 12]), rng.randrange(6), rng.choice([2, 3, 4])
    truth = [[round(rng.uniform(-85, 85), decimals) for _ in "xy"] for _ in range(count)]
    form = rng.choice([f"{{:.{decimals}f}}", "{}"])
    kind = rng.randrange(len(LATS))
    lats, lons = (map(form.format, axis) for axis in zip(*truth, strict=True))
    columns, ordinary = unused_columns(rng, count)
    at = rng.randint(0, len(columns))
    columns[at:at] = [[LATS[kind], *lats], [LONS[kind], *lons]][:: rng.choice([1, -1])]
    grid = list(zip(*columns, strict=True))
    if style < 3:
        lines, ordinary = aligned(rng, grid, style)
    elif style == 3:
        lines, ordinary = map(rng.choice(",;|\t").join, grid), True
    else:  # separated by one space or two, and not aligned
        lines = [(" " * (style - 3)).join(filter(None, row)) for row in grid]
    return "\n".join(lines) + "\n", truth, ordinary


def outcome(folder, seed):
    text, truth, ordinary = table(seed)
    try:
        found = places(sites_of(folder, text, skip_bad_rows=True)[0])
    except EpirefError:
        return "refused, though ordinary" if ordinary else "refused"
    if found == truth:
        return "read"
    if any(place not in truth for place in found):
        return "misread"
    return "rows skipped, though ordinary" if ordinary else "refused"


@pytest.mark.parametrize(
    "seeds",
    [
        range(400),
        pytest.param(range(400, 2000), marks=pytest.mark.sweep),
        pytest.param(range(2000, 6400), marks=[pytest.mark.sweep, pytest.mark.exhaustive]),
    ],
)
def test_random_layouts(tmp_path, seeds):
    outcomes = {seed: outcome(tmp_path, seed) for seed in seeds}
    assert {seed: what for seed, what in outcomes.items() if what not in ("read", "refused")} == {}
    assert list(outcomes.values()).count("read") > 0.75 * len(seeds)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Sta   Lat        Lon        Elev\nA     35 30.00   39 45.00   10\n", [35.5, 39.75]),
        ("Sta   Latitude   Longitude  Elev\nA     35 30.00   39 45.00   10\n", [35.5, 39.75]),
        ("Sta   Lat      Lon      Elev\nA     35.5 S   39.75 W  10\n", [-35.5, -39.75]),
        ("Sta  Lat S  Long W Elev\nA    35.5   39.75  10\n", [-35.5, -39.75]),
        ("Station Lat Lon\n12 35.5 39.75\n", [35.5, 39.75]),
        ("# id   lat   lon   depth\n1 35.5 39.7 10.0\n", [35.5, 39.7]),
        ("地点      緯度   経度   M\n東京都    35.5   39.75\n", [35.5, 39.75]),
        ("No,Latitude, deg,Longitude, deg,Depth,Mag\n1,35.5,39.75,7,6.1\n", [35.5, 39.75]),
        ("lat,lon,depth,mag,note\n35.5,39.75,10,4.5\n", [35.5, 39.75]),
    ],
)
def test_layouts_that_invite_a_shift(tmp_path, text, expected):
    assert places(sites_of(tmp_path, text)[0]) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "A 35.5 39.75\n",
            r"\(35.5, 39.75\) with --columns event_lat=2,event_lon=3, or as \(39.75, 35.5\)",
        ),
        (
            "Day       Lat    Lon    Focal Mech\n 3 4     35     39       x\n",
            r"\(4, 35\) with --columns event_lat=2,event_lon=3, "
            r"or as \(35, 39\) with --columns event_lat=3,event_lon=4",
        ),
        (
            "id,rms,lat,lon,err,x\nA,0.5,1.5,2.5,3.5,4\nB,1.5,2.5,3.5,4\n",
            r"be \(2.5, 3.5\) or \(1.5, 2.5",
        ),
        ("time lat lon depth\n2021-05-06 10:00 35.5 39.75\n", "10:00 is a time of day"),
        ("when lat lon\n2021-05-06 10:00 35.5\n", "line 2"),
        ("lat,lon,depth,net,place\n1,35.5,39.75,10.5,ci,Far\n", "line 2|not surely match"),
        ("Lat N Long E\n35 30.5 139 45.5\n", "line 2|not surely match"),
        ("Az Gap Lon Lat Depth Time\n75 43.4 24.9 3.4 2021-09-11 05:26\n", "not surely match"),
        ("Time Err Lon Lat Az Gap\n6/15 06:45 4.4 69.607 78.041 55\n", "not surely match"),
        ("rms lon lat place\n0.5 11.25 36.75 A\n23.65 67.37 5 km N\n", "line 3: .* could be"),
        ("A NaN 139.5 10.5\nB 35.5 139.5 12.5\n", "no header"),
    ],
)
def test_doubts_are_refused_and_shown(tmp_path, text, message):
    with pytest.raises(EpirefError, match=message):
        sites_of(tmp_path, text)


def test_the_flag_that_a_refusal_shows_settles_it(tmp_path):
    text = "Day       Lat    Lon    Focal Mech\n 3 4     35     39       x\n"
    assert places(sites_of(tmp_path, text, columns="lat=3,lon=4")[0]) == [[35, 39]]
    assert places(sites_of(tmp_path, text, columns="lat=2,lon=3")[0]) == [[4, 35]]


def test_aligned_text_with_no_header(tmp_path):
    text = "A  1.5  35.25  39.50     \nB       36.25  40.50  2.5\nC  1.5  37.25  41.50  2.5\n"
    sites, _ = sites_of(tmp_path, text, columns="lat=3,lon=4")
    assert places(sites) == [[35.25, 39.5], [36.25, 40.5], [37.25, 41.5]]


def test_a_row_that_is_out_of_line_is_read_by_counting(tmp_path):
    text = "name  mag   lat     lon\n" + "A     1.5   35.25   39.50\n" * 150
    sites, _ = sites_of(tmp_path, text + "AVeryLongOne 2.5   36.25   40.50\n")
    assert places(sites)[-2:] == [[35.25, 39.5], [36.25, 40.5]]
