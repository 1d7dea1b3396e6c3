"""Events and stations written as each program writes them, by its own FORMAT where it has one.

A writer takes a site and gives its lines. Positions are whole numbers of the format's last digit,
so that what is read back can be compared exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from fortranformat import FortranRecordWriter

_writer = cache(FortranRecordWriter)


class Site(NamedTuple):
    number: int
    lat: float
    lon: float
    level: float  # an event's depth in km, or a station's height in m
    distance: float  # of an event's one arrival, at the station S1

    @property
    def code(self):
        return f"S{self.number}".ljust(4)

    @property
    def time(self):
        """Year, month, day, hour, minute and seconds."""
        n = self.number
        return 1995 + n % 30, 1 + n % 12, 1 + n % 28, n % 24, 7 * n % 60, 13.25 * n % 60

    @property
    def short_time(self):
        return self.time[0] % 100, *self.time[1:]


def fortran(statement, *values):
    return _writer(f"({statement})").write(values)


def sexagesimal(site, letters="NSEW", scale=None):
    """Degrees, letter and minutes of each coordinate. `scale` makes the minutes whole numbers."""
    parts = []
    for value, pair in ((site.lat, letters[:2]), (site.lon, letters[2:])):
        degrees, minutes = divmod(round(abs(value) * 600_000), 600_000)
        parts += [
            degrees,
            pair[value < 0],
            minutes * scale // 10_000 if scale else minutes / 10_000,
        ]
    return parts


def letter_last(site, letters="NSEW", scale=None):
    lat, ns, lat_min, lon, ew, lon_min = sexagesimal(site, letters, scale)
    return lat, lat_min, ns, lon, lon_min, ew


def lettered(site):
    return abs(site.lat), "NS"[site.lat < 0], abs(site.lon), "EW"[site.lon < 0]


def hypo71_summary(site, digits=6):
    year, month, day, *clock = site.time
    date = (year * 10_000 + month * 100 + day) % 10**digits
    statement = f"i{digits},1x,2i2,f6.2,i3,a1,f5.2,i4,a1,f5.2,1x,f6.2"
    return [fortran(statement, date, *clock, *sexagesimal(site, " SE "), site.level)]


def hypo71_printout(site):
    year, month, day, *clock = site.short_time
    _, ns, _, _, ew, _ = sexagesimal(site)
    date, mark = year * 10_000 + month * 100 + day, " *"[site.number % 2]
    values = (*clock, *sexagesimal(site, "----"), site.level)
    rest = "2i2,f6.2,i3,a1,f5.2,i4,a1,f5.2,1x,f6.2,a1"
    return [
        f"  DATE    ORIGIN    LAT {ns}    LONG {ew}    DEPTH    MAG NO DM GAP M  RMS",
        fortran(f"1x,i6,a1,{rest}", date, mark, *values, mark),
        "",
        "  STN  DIST AZM AIN PRMK HRMN P-SEC TPOBS TPCAL",
        fortran("1x,a4,f6.1,2i4,1x,a4,1x,2i2,f6.2", "S1  ", site.distance, 7, 95, "IPU0", *clock),
        "1  DATE    ORIGIN     LAT      LONG     DEPTH    MAG NO GAP DMIN  RMS",
        fortran(f"2x,i6,1x,{rest}", date, *values, mark),
    ]


def hypo71_station(site):
    statement = "2x,a4,i2,f5.2,a1,i3,f5.2,a1,i4"
    return [fortran(statement, site.code, *letter_last(site, " SE "), int(site.level))]


def seisan_station(site):
    sign, height = ("-", -site.level) if site.level < -999 else (" ", site.level)
    place = letter_last(site, scale=1000)
    return [fortran("a1,1x,a4,i2,i5,a1,i3,i5,a1,i4", sign, site.code, *place, int(height))]


def hypoinverse_archive(site, old=False):
    *start, seconds = site.short_time if old else site.time
    values = (
        *start,
        round(seconds * 100),
        *sexagesimal(site, " SE ", 100),
        round(site.level * 100),
    )
    summary = fortran(f"i{2 if old else 4},4i2.2,i4,i2,a1,i4,i3,a1,i4,i5", *values)
    statement = "a4,a4,1x,5i2,i5,t59,i4" if old else "a4,9x,a4,i4,4i2,i5,t75,i4"
    phase = fortran(statement, "S1  ", "IPU0", *start, 1250, round(site.distance * 10))
    return [summary, "$1", phase, f"{site.number:72}"]


def hypoinverse_station(site, old=False):
    code = "a4,1x" if old else "a4,2x,'XX',2x,'HHZ',2x"
    minutes = "f5.2" if old else "f7.4"
    statement = f"{code},i2,1x,{minutes},a1,i3,1x,{minutes},a1,i4"
    return [fortran(statement, site.code, *letter_last(site, " SE "), int(site.level))]


def hypoellipse_station(site):
    letters, scale, minutes = (" sE ", None, "f5.2") if site.number % 2 else ("NSew", 1000, "i5")
    statement = f"a4,i2,a1,{minutes},1x,i3,a1,{minutes},i5"
    code = site.code.strip().rjust(4)
    place = sexagesimal(site, letters, scale)
    return [fortran(statement, code, *place, int(site.level)), f"{code}*1.  18   0 0.0     1 0"]


def jma(site):
    *start, seconds = site.time
    values = (
        *start,
        round(seconds * 100),
        *sexagesimal(site, " - -", 100),
        round(site.level * 100),
    )
    lat, ns, lat_min, lon, ew, lon_min = values[6:12]
    place = (ns, lat, lat_min, ew, lon, lon_min, values[12])
    return [
        fortran("'J',i4,4i2.2,i4.4,4x,a1,i2,i4.4,4x,a1,i3,i4.4,4x,i5", *values[:6], *place),
        "E",
    ]


def velest_event(site):
    statement = "3i2,1x,2i2,1x,f5.2,1x,f7.4,a1,1x,f8.4,a1,2f7.2"
    event = fortran(statement, *site.short_time, *lettered(site), site.level, 2.5)
    return [event, fortran("2(a4,a1,i1,f6.2)", "S1  ", "P", 0, 4.5, "1234", "S", 1, 107.25), ""]


VELEST_STATIONS = "a6,f8.5,a1,1x,f9.5,a1,1x,i5,1x,i1"


def velest_station(site):
    return [fortran(VELEST_STATIONS, site.code.ljust(6), *lettered(site), int(site.level), 1)]


def centennial(site):
    statement = "a6,a1,a5,i4,2i3,1x,2i3,f6.2,1x,2f8.3,f6.1,2i4,f4.1,1x,a2"
    return [fortran(statement, " EHB  ", "A", "DEQ  ", *site.time, *site[1:4], 12, 345, 7.1, "Mw")]


def nordic(site, new=False):
    origin = fortran(
        "1x,i4,1x,2i2,1x,2i2,f5.1,' L ',f7.3,f8.3,f5.1,t80,'1'", *site.time, *site[1:4]
    )
    phase = " S1   HHZ      IP         0345 26.970" if new else " S1   SZ IP        345 26.97"
    return [origin, " A comment".ljust(79) + "3", f"{phase:70}{site.distance:5.1f}  10 4", ""]


def _slashed(site, decimals):
    year, month, day, hour, minute, seconds = site.time
    return f"{year}/{month:02}/{day:02} {hour:02}:{minute:02}:{seconds:0{3 + decimals}.{decimals}f}"


def isf(site):
    return [
        f"Event {600_000_000 + site.number} Somewhere",
        "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth",
        fortran("a22,t37,f8.4,1x,f9.4,'f',t72,f5.1,'f'", _slashed(site, 2), *site[1:4]),
        "",
        "Sta     Dist  EvAz Phase        Time",
        f"S1    {site.distance:6.2f}  15.4 P        03:07:30.912",
    ]


def gse2(site):
    return [
        f"EVENT {site.number}",
        "   Date       Time       Latitude Longitude    Depth    Ndef Nsta Gap",
        "       rms   OT_Error      Smajor Sminor Az        Err   mdist  Mdist",
        fortran("a21,t26,f8.4,1x,f9.4,t48,f5.1", _slashed(site, 1), *site[1:4]),
        "      0.11   +-  0.50       2.0    1.0   10    +-  2.0   20.00  70.00",
        "SOMEWHERE",
        "Sta    Dist   EvAz     Phase       Date      Time",
        f"S1    {site.distance:6.2f}  15.4     P       2020/01/02 03:07:30.9",
        ".",
    ]


def _words(*values):
    return " ".join(f"{x:.5f}" if isinstance(x, float) else str(x) for x in values)


def nonlinloc(site):
    return [
        'NLLOC "a" "LOCATED" "Location completed."',
        _words(
            "GEOGRAPHIC  OT", *site.time, "Lat", site.lat, "Long", site.lon, "Depth", site.level
        ),
        "TRANSFORM  SIMPLE LatOrig 1.0  LongOrig 2.0  RotCW 0.0",
        "PHASE ID Ins Cmp On Pha  FM Date HrMn Sec Err ErrMag Coda Amp Per > TTpred Res Weight",
        f"S1 ? ? ? P ? 20200102 0304 9 GAU 0.1 -1 -1 -1 > 3.9 0 1 -10.2 20.9 -0.5 {site.distance}",
        "END_PHASE",
        "END_NLLOC",
    ]


def nonlinloc_hypo71(site):
    year, month, day, hour, minute, seconds = site.short_time
    lat, lon = (f"{int(x):{n}} {(x - int(x)) * 60:5.2f}" for x, n in ((site.lat, 3), (site.lon, 4)))
    return [
        "  DATE    ORIGIN    LAT      LONG      DEPTH    MAG NO DM GAP M  RMS  ERH  ERZ Q SQD",
        f" {year:02}{month:02}{day:02} {hour:02}{minute:02} {seconds:5.2f}{lat}{lon} "
        f"{site.level:6.2f}   1.20 10  6 211 0 0.26  2.0  2.5 D C D 0.00  0  0-0.00 0.00  0",
        "",
        "  STN  DIST AZM AIN PRMK HRMN P-SEC TPOBS TPCAL",
        f" S1   {site.distance:5.1f}   7  95  P?0 0304  9.00  3.90  3.90",
        " S2     0.0   0   0  P?0 0304  9.00  0.00  0.00",
    ]


def nonlinloc_station(site):
    place = letter_last(site) if site.number % 2 else (site.lat, site.lon)
    kind = "LATLONDM" if site.number % 2 else "LATLON"
    return [_words("GTSRCE", site.code, kind, *place, 0.25, site.level / 1000 + 0.25)]


def hypodd_phases(site):
    return [_words("#", *site.time, *site[1:4], 1.2, 0.1, 0.4, 0.03, site.number), "S1 2.25 1.0 P"]


def hypodd_event(site):
    statement = "i8,2x,i8,2x,f8.4,2x,f9.4,2x,f9.3,2x,f4.1,2x,f6.2,2x,f6.2,2x,f5.2,2x,i9,1x,i1"
    return [fortran(statement, 20210506, 825, *site[1:4], 1.2, 0.1, 0.4, 0.03, site.number, 0)]


def hypodd_station(site):
    return [fortran("a7,1x,f9.4,1x,f10.4,1x,f7.0", site.code.ljust(7), *site[1:4])]


def growclust(site):
    statement = "i4,4i3,f7.3,i10,f10.5,f11.5,f8.3,f6.2,3i8,3i6,2f6.2,3f8.3,2x,f10.5,f11.5,f8.3"
    others = (1.1, 1, 1, 2, 1, 8, 6, 0.01, 0.02, -1.0, -1.0, -1.0, 12.5, 34.5, 6.5)
    return [fortran(statement, *site.time, site.number, *site[1:4], *others)]


@dataclass(frozen=True)
class Format:
    write: Callable[[Site], list[str]]
    steps: int  # of its last digit, in a degree
    owner: str = "event"
    unit: str = ""  # of its distances
    levels: tuple[int, int] = (-5, 700)
    head: str = ""
    tail: str = ""
    lines_above: int = 0  # how far above its position a bad event is reported

    def text(self, sites):
        return self.head + "".join(f"{line}\n" for s in sites for line in self.write(s)) + self.tail


_HEIGHTS, _SEA_FLOOR_TOO = (-999, 8848), (-9998, 8848)
_SETTINGS, _MODEL = "RESET TEST(02)=500.0\n\n", "\n  6.2       0.0\n\n15.0 1100.2200. 1.74\nTES\n"
FORMATS = {
    "HYPO71 summary": Format(hypo71_summary, 6000),
    "HYPO71 summary, 2000": Format(lambda site: hypo71_summary(site, 8), 6000),
    "HYPO71 printout": Format(hypo71_printout, 6000, unit="km"),
    "HYPO71 stations": Format(hypo71_station, 6000, "station", "", _HEIGHTS, _SETTINGS, _MODEL),
    "SEISAN stations": Format(
        seisan_station, 60_000, "station", "", _SEA_FLOOR_TOO, _SETTINGS, _MODEL
    ),
    "HYPOINVERSE archive": Format(hypoinverse_archive, 6000, unit="km"),
    "HYPOINVERSE archive, old": Format(lambda s: hypoinverse_archive(s, True), 6000, unit="km"),
    "HYPOINVERSE stations": Format(hypoinverse_station, 600_000, "station", levels=_HEIGHTS),
    "HYPOINVERSE stations, old": Format(
        lambda site: hypoinverse_station(site, True), 6000, "station", levels=_HEIGHTS
    ),
    "HYPOELLIPSE stations": Format(
        hypoellipse_station, 6000, "station", "", _SEA_FLOOR_TOO, "c* A comment, 1.5\n", " end\n"
    ),
    "JMA": Format(jma, 6000),
    "VELEST events": Format(velest_event, 10_000, tail="9999\n"),
    "VELEST stations": Format(
        velest_station, 100_000, "station", "", _SEA_FLOOR_TOO, f"({VELEST_STATIONS})\n", "\n"
    ),
    "Centennial": Format(centennial, 1000),
    "Nordic": Format(nordic, 1000, unit="km"),
    "Nordic, new": Format(lambda site: nordic(site, True), 1000, unit="km"),
    "ISF": Format(isf, 10_000, unit="deg", tail="STOP\n"),
    "GSE2.0": Format(gse2, 10_000, unit="deg", tail="STOP\n"),
    "NonLinLoc": Format(nonlinloc, 100_000, unit="km", lines_above=1),
    "NonLinLoc, as HYPO71": Format(nonlinloc_hypo71, 6000, unit="km"),
    "NonLinLoc stations": Format(nonlinloc_station, 10_000, "station", levels=_SEA_FLOOR_TOO),
    "hypoDD phases": Format(hypodd_phases, 10_000),
    "hypoDD events": Format(hypodd_event, 10_000),
    "hypoDD stations": Format(hypodd_station, 10_000, "station", levels=_SEA_FLOOR_TOO),
    "GrowClust": Format(growclust, 100_000),
}


def random_sites(form, rng, count):
    """The extremes in each hemisphere, and then sites at random, all in a random order."""
    step = 1 / form.steps
    sizes = [(90, 180), (90 - step, 180 - step), (step, step), (0, 100), (9, 0), (0.5, 0.5)]
    spots = [(lat * ns, lon * ew) for lat, lon in sizes for ns in (1, -1) for ew in (1, -1)]
    while len(spots) < count:
        spots.append(tuple(rng.randint(-n * form.steps, n * form.steps) * step for n in (90, 180)))
    rng.shuffle(spots)
    levels = [*form.levels, *(rng.randint(*form.levels) for _ in spots[2:])]
    farthest = 1800 if form.unit == "deg" else 9998  # HYPOINVERSE caps at 9999
    return [
        Site(number, float(lat), float(lon), float(level), rng.randint(1, farthest) / 10)
        for number, ((lat, lon), level) in enumerate(zip(spots, levels, strict=True), 1)
    ]
