"""HYPO71's summary cards and printed output."""

import re
from dataclasses import dataclass, field

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout, Record
from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_DAY_AND_TIME = r"[ 01]\d[ 0-3]\d[ *][ 0-2][ \d][ 0-6]\d"  # * marks an origin time from S-P


def _summary(shift: int) -> Layout:
    """The printout moves the card by a column or two, and a year of four digits by two more."""
    return Layout(
        "a HYPO71 summary line",
        rf"[ \d]{{{2 + shift}}}{_DAY_AND_TIME}[- \d.]{{6}}",
        date=(max(1, shift - 1), 6 + shift),
        time=(1, 17 + shift),
        lat=(18 + shift, 20 + shift),
        ns=(21 + shift, 21 + shift),
        lat_min=(22 + shift, 26 + shift, 2),
        lon=(27 + shift, 30 + shift),
        ew=(31 + shift, 31 + shift),
        lon_min=(32 + shift, 36 + shift, 2),
        depth=(37 + shift, 43 + shift, 2),
    )


_SUMMARIES = [_summary(shift) for shift in range(5)]
_DASHES = re.compile(r"^(.{20,24})-(.{9})-")  # for the letters, which the heading then has
_SIGN = re.compile(rf"[ \d]{{2,6}}{_DAY_AND_TIME}.{{8}}\d[- NS].{{8}}\d[- EW]", re.IGNORECASE)
_DATED = re.compile(rf"[ \d]{{2,6}}{_DAY_AND_TIME}[- \d]{{3}}\.")  # whatever follows
_HEADING = re.compile(r".?\s*DATE +ORIGIN +LAT(?: ([NS]) +LONG? ([EW])\b)?")
_HEMISPHERES = re.compile(r"\bLAT ([NS]) +LONG? ([EW])\b")
_PRINTOUT = re.compile(r"(?m)^ *(STN +DIST +AZM|L +STN +LAT)\b| NO +DM +GAP ")
# Among cards: a station's phase or residual card, the end of an event, or an instruction card.
_OTHER_CARD = re.compile(r"[A-Za-z].{8}[ \d]{10}|[A-Za-z].{3}([ \d]{4}\.\d){3}| *\$\$\$| {17}")

_STATIONS_HEADING = re.compile(r" *L +STN +LAT\b")
_STATION = re.compile(  # the widths differ from one version of the program to another
    r" *\d+ +\*?(?P<code>\S{1,5}?)\*? *?(?P<lat>[ \d]\d) ?(?P<lat_min>[ \d]{2}\.\d\d)(?P<ns>[NS])"
    r" *?(?P<lon>[ \d]{2}\d) ?(?P<lon_min>[ \d]{2}\.\d\d)(?P<ew>[EW]) *(?P<height>-?\d+)"
)
_ARRIVALS_HEADING = re.compile(r" *STN +DIST(?= +AZM\b)")
# It starts with a code, and has a distance and an azimuth, or else two angles and a phase.
_ARRIVAL = re.compile(r" {0,2}\w(\S{0,4} *\d*\.\d [ \d]{2}\d\b|.{8,10}( [ \d]{2}\d){2} .[PS])")


def recognised(sample: FileSample) -> bool:
    return _has_events(sample) or _has_stations(sample)


def read(sample: FileSample, want: Want, how: Options) -> Content:
    if _has_stations(sample) and (want == "station" or not _has_events(sample)):
        rows = lines.each_line(sample, _StationList().row)
        return Content("HYPO71 stations", "each card", ["station"], rows)
    summaries = _Summaries(lines.BlankLetters(sample.name, how.warn))
    if _has_stations(sample) or _PRINTOUT.search(sample.head):
        rows = lines.each_line(sample, _Printout(summaries, want).row)
    else:
        rows = lines.each_line(sample, summaries.card)
    columns = "each summary line, and DIST" if want == "bulletin" else "each summary line"
    return Content.of_events("HYPO71 output", rows, want, columns)


def _has_events(sample: FileSample) -> bool:
    if _has_stations(sample) and _HEMISPHERES.search(sample.head):
        return True
    return any(_layout_of(line) for line in sample.lines if _SIGN.match(line))


def _has_stations(sample: FileSample) -> bool:
    return any(map(_STATION.match, sample.lines))


def _layout_of(line: str) -> Layout | None:
    return next((each for each in _SUMMARIES if each.fits(_with_letters(line, "NW"))), None)


def _with_letters(line: str, letters: str) -> str:
    return _DASHES.sub(lambda parts: parts[1] + letters[0] + parts[2] + letters[1], line)


@dataclass
class _Summaries:
    blanks: lines.BlankLetters
    layout: Layout = _SUMMARIES[0]  # the last that fitted, by which a damaged line is judged
    letters: str = ""  # the hemispheres in the last heading

    def take_heading(self, line: str) -> bool:
        """Whether the line names the hemispheres."""
        if named := _HEMISPHERES.search(line):
            self.letters = named[1] + named[2]
        return named is not None

    def event(self, line: str) -> Row:
        self.layout = _layout_of(line) or self.layout
        if _DASHES.match(line) and not self.letters:
            raise EpirefError("only the heading, as in LAT N LONG E, gives its hemispheres")
        record = self.layout.cut(_with_letters(line, self.letters))
        position = record.position(self.letters) if self.letters else self.blanks.position(record)
        name, date = record.text("time").replace("*", " "), lines.full_date(record.fields["date"])
        return lines.placed("event", name, position, date)

    def card(self, line: str) -> Row | None:
        if self.take_heading(line) or _HEADING.match(line) or _OTHER_CARD.match(line):
            return None
        return self.event(line)


@dataclass
class _StationList:
    """The printout begins with one, whose lines are numbered."""

    inside: bool = False

    def row(self, line: str) -> Row | None:
        if station := _STATION.match(line):
            record = Record(station.groupdict())
            return lines.placed("station", record.station, record.position())
        if self.inside and re.match(r" *\d+ ", line):
            raise EpirefError("it is not a station of HYPO71's list")
        self.inside = _STATIONS_HEADING.match(line) is not None
        return None


@dataclass
class _Printout:
    """An event is a heading, a summary line, and the first table of arrivals after them.

    The other tables and the plots hold no solution. Tables of arrivals are printed for trial
    solutions too, and the summary line is printed again above a plot of first motions.
    """

    summaries: _Summaries
    want: Want
    station_list: _StationList = field(default_factory=_StationList)
    stations: dict[str, Position] = field(default_factory=dict)
    event: Row = field(default_factory=lambda: Row(0))
    under_heading: bool = False
    tables: int = 0  # of arrivals, since the summary line
    distance_end: int = 11  # the last column of DIST

    def row(self, line: str) -> Row | None:
        if self.summaries.take_heading(line) or _HEADING.match(line):
            heading = _HEADING.match(line)
            self.under_heading = bool(heading and heading[1])
        elif table := _ARRIVALS_HEADING.match(line):
            self.tables, self.distance_end = self.tables + 1, table.end()
        elif self.under_heading or _DATED.match(line) or _SIGN.match(line):
            return self._summary(line)
        elif self.want == "bulletin":
            return self._station_or_arrival(line)
        return None

    def _summary(self, line: str) -> Row | None:
        may_repeat, self.under_heading = not self.under_heading, False
        before, self.event = self.event, Row(0)  # a bad line must not pass its arrivals upward
        self.event = self.summaries.event(line)
        if may_repeat and _solution(self.event) == _solution(before):
            return None
        self.tables = 0
        return self.event

    def _station_or_arrival(self, line: str) -> Row | None:
        if station := self.station_list.row(line):
            if station.positions:
                self.stations[station.name] = station.positions["station"]
            return None
        if self.tables > 1 or not _ARRIVAL.match(line):
            return None
        start = line[: self.distance_end]
        code, *distance = start.split(maxsplit=1)
        if not distance:  # it fills its six columns
            code, distance = start[:-6].strip(), [start[-6:]]
        record = Record({"code": code, "distance": distance[0]})
        return lines.arrival(self.event, record, "km", self.stations.get(code))


def _solution(event: Row) -> tuple[object, ...]:
    return event.name, [position[:2] for position in event.positions.values()]
