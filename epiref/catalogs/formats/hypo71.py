"""HYPO71's summary cards and printed output."""

import re
from dataclasses import dataclass, field

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout, Record
from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_DAY_AND_TIME = r"[ 01]\d[ 0-3]\d[ *][ 0-2][ \d][ 0-6]\d"  # * marks an origin time from S-P


def _summary_layout(shift: int) -> Layout:
    """Lay out a summary card that is moved right by `shift` columns.

    The printout moves the card by a column or two, and a year of four digits by two more.
    """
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


_SUMMARIES = [_summary_layout(shift) for shift in range(5)]
_DASHES = re.compile(r"^(.{20,24})-(.{9})-")  # in place of hemispheres that the heading gives
_SIGNATURE = re.compile(rf"[ \d]{{2,6}}{_DAY_AND_TIME}.{{8}}\d[- NS].{{8}}\d[- EW]", re.IGNORECASE)
_STARTS_WITH_TIME = re.compile(rf"[ \d]{{2,6}}{_DAY_AND_TIME}[- \d]{{3}}\.")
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
# An arrival has a station's code, and then a distance and an azimuth, or two angles and a phase.
_ARRIVAL = re.compile(r" {0,2}\w(\S{0,4} *\d*\.\d [ \d]{2}\d\b|.{8,10}( [ \d]{2}\d){2} .[PS])")


def recognises(sample: FileSample) -> bool:
    return _has_events(sample) or _has_stations(sample)


def read(sample: FileSample, want: Want, options: Options) -> Content:
    if _has_stations(sample) and (want == "station" or not _has_events(sample)):
        rows = lines.read_each_line(sample, _StationList().read_row)
        return Content("HYPO71 stations", "each card", ["station"], rows)
    summaries = _Summaries(lines.DefaultHemispheres("HYPO71", sample.name, options.warn))
    if _has_stations(sample) or _PRINTOUT.search(sample.head):
        rows = lines.read_each_line(sample, _Printout(summaries, want).read_row)
    else:
        rows = lines.read_each_line(sample, summaries.read_card)
    columns = "each summary line, and DIST" if want == "bulletin" else "each summary line"
    return Content.of_events("HYPO71 output", rows, want, columns)


def _has_events(sample: FileSample) -> bool:
    if _has_stations(sample) and _HEMISPHERES.search(sample.head):
        return True
    return any(_find_layout(line) for line in sample.lines if _SIGNATURE.match(line))


def _has_stations(sample: FileSample) -> bool:
    return any(map(_STATION.match, sample.lines))


def _find_layout(line: str) -> Layout | None:
    return next((each for each in _SUMMARIES if each.fits(_replace_dashes(line, "NW"))), None)


def _replace_dashes(line: str, letters: str) -> str:
    return _DASHES.sub(lambda parts: parts[1] + letters[0] + parts[2] + letters[1], line)


@dataclass
class _Summaries:
    """Reads summary lines, in the hemispheres that the last heading named."""

    hemispheres: lines.DefaultHemispheres
    layout: Layout = _SUMMARIES[0]  # the last that fitted, by which a damaged line is judged
    letters: str = ""  # the hemispheres in the last heading

    def note_hemispheres(self, line: str) -> bool:
        """Remember the hemispheres if the line names them, and tell whether it does."""
        if named := _HEMISPHERES.search(line):
            self.letters = named[1] + named[2]
        return named is not None

    def read_event(self, line: str) -> Row:
        self.layout = _find_layout(line) or self.layout
        if _DASHES.match(line) and not self.letters:
            raise EpirefError("only the heading, as in LAT N LONG E, gives its hemispheres")
        record = self.layout.cut(_replace_dashes(line, self.letters))
        position = (
            record.position(self.letters) if self.letters else self.hemispheres.position(record)
        )
        name, date = record.text("time").replace("*", " "), lines.full_date(record.fields["date"])
        return lines.site_row("event", name, position, date)

    def read_card(self, line: str) -> Row | None:
        if self.note_hemispheres(line) or _HEADING.match(line) or _OTHER_CARD.match(line):
            return None
        return self.read_event(line)


@dataclass
class _StationList:
    """Reads the numbered list of stations with which a printout begins."""

    inside: bool = False

    def read_row(self, line: str) -> Row | None:
        if station := _STATION.match(line):
            record = Record(station.groupdict())
            return lines.site_row("station", record.station, record.position())
        if self.inside and re.match(r" *\d+ ", line):
            raise EpirefError("it is not a station of HYPO71's list")
        self.inside = _STATIONS_HEADING.match(line) is not None
        return None


@dataclass
class _Printout:
    """Reads a printout, where an event is a heading, a summary line and a table of arrivals.

    Only the first table after the summary counts, since trial solutions have tables too. The
    summary line is printed again above a plot of first motions, and that repeat is passed over.
    """

    summaries: _Summaries
    want: Want
    station_list: _StationList = field(default_factory=_StationList)
    stations: dict[str, Position] = field(default_factory=dict)
    event: Row = field(default_factory=lambda: Row(0))
    under_heading: bool = False
    tables: int = 0  # of arrivals, since the summary line
    distance_end: int = 11  # the last column of DIST

    def read_row(self, line: str) -> Row | None:
        if self.summaries.note_hemispheres(line) or _HEADING.match(line):
            heading = _HEADING.match(line)
            self.under_heading = bool(heading and heading[1])
        elif table := _ARRIVALS_HEADING.match(line):
            self.tables, self.distance_end = self.tables + 1, table.end()
        elif self.under_heading or _STARTS_WITH_TIME.match(line) or _SIGNATURE.match(line):
            return self._read_summary(line)
        elif self.want == "bulletin":
            return self._read_station_or_arrival(line)
        return None

    def _read_summary(self, line: str) -> Row | None:
        may_repeat, self.under_heading = not self.under_heading, False
        before, self.event = self.event, Row(0)  # if bad, the event above gets no arrivals
        self.event = self.summaries.read_event(line)
        if may_repeat and _time_and_place(self.event) == _time_and_place(before):
            return None
        self.tables = 0
        return self.event

    def _read_station_or_arrival(self, line: str) -> Row | None:
        if station := self.station_list.read_row(line):
            if station.positions:
                self.stations[station.name] = station.positions["station"]
            return None
        if self.tables > 1 or not _ARRIVAL.match(line):
            return None
        start = line[: self.distance_end]
        code, *distance = start.split(maxsplit=1)
        if not distance:  # the distance fills its six columns, and touches the code
            code, distance = start[:-6].strip(), [start[-6:]]
        record = Record({"code": code, "distance": distance[0]})
        return lines.arrival_row(self.event, record, "km", self.stations.get(code))


def _time_and_place(event: Row) -> tuple[object, ...]:
    return event.name, [position[:2] for position in event.positions.values()]
