"""NonLinLoc's locations (.hyp), its station statements, and the .stations file that it writes."""

import re
from collections.abc import Iterator
from functools import partial

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Record
from epiref.catalogs.formats.lines import Line
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_LOCATIONS = re.compile(r'(?m)^NLLOC +"')
_STATEMENTS = re.compile(r"(?m)^[ \t]*(GT|LOC)SRCE\s+\S+\s+(LATLON|XYZ)")
_PHASE = re.compile(r" \d{8} .* GAU .* > ")
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]+")
_LIST_HEADER = re.compile(r"(?im)^Label\s+x\s+y\s+z\s+lat\s+lon\s+depth\s*$")
# The words of each kind of line. Those named _ are not used.
_GEOGRAPHIC = ("_", "_", *lines.TIME, "_", "lat", "_", "lon", "_", "depth")
_RESULTS = ("predicted", "_", "weight", "lon", "lat", "_", "distance")  # of a phase, after its >
_LISTED = ("code", "x", "_", "_", "lat", "lon", "depth")
_COORDINATES = {
    "LATLON": ("lat", "lon"),
    "LATLONDM": ("lat", "lat_min", "ns", "lon", "lon_min", "ew"),
    "LATLONDS": ("lat", "lat_min", "lat_s", "ns", "lon", "lon_min", "lon_s", "ew"),
}
_UNKNOWN_X = -1e19  # a station that the program does not know is at x = -1e20


def recognises(sample: FileSample) -> bool:
    return any(
        signature.search(sample.head) for signature in (_LOCATIONS, _STATEMENTS, _LIST_HEADER)
    )


def read(sample: FileSample, want: Want, options: Options) -> Content:
    if _LOCATIONS.search(sample.head):
        rows = (row for event in _split_events(sample) for row in _event_rows(event, want))
        return Content.of_events("NonLinLoc output", rows, want)
    stations = lines.read_each_line(
        sample, _read_statement if _STATEMENTS.search(sample.head) else _read_listed_station
    )
    return Content("NonLinLoc stations", "each station", ["station"], stations, also_a_table=True)


def _split_events(sample: FileSample) -> Iterator[list[Line]]:
    """Yield the lines of each event. Stray numbers between two events are yielded too, as bad."""
    block: list[Line] = []
    for line in lines.numbered_lines(sample):
        begins = line.text.startswith("NLLOC ")
        if block and (begins or block[-1].text.startswith("END_NLLOC")):
            yield block
            block = []
        is_title = not block and not begins and lines.is_title(line.text)
        if line.text.strip() and not is_title and not lines.COMMENT.match(line.text):
            block.append(line)
    if block:
        yield block


def _event_rows(block: list[Line], want: Want) -> Iterator[Row]:
    by_keyword = {line.text.split()[0]: line.text for line in block}
    event = lines.read_line(block[0], partial(_read_event, by_keyword))
    yield event
    if want != "bulletin" or not event.positions:
        return
    is_global, inside = "GLOBAL" in by_keyword["TRANSFORM"].split(), False
    for line in block:
        if line.text.startswith(("PHASE ID", "END_")):
            inside = line.text.startswith("PHASE")
        elif inside or _PHASE.search(line.text):  # its heading may be lost
            yield lines.read_line(line, partial(_read_arrival, event, is_global))


def _read_event(by_keyword: dict[str, str], first: str) -> Row:
    if status := re.match(r'NLLOC +"[^"]*" +"(ABORTED|IGNORED|REJECTED)"', first):
        return Row(0, left_out=f"the event is marked {status[1].lower()!r}")
    for keyword in ("NLLOC", "GEOGRAPHIC", "TRANSFORM", "END_NLLOC"):
        if keyword not in by_keyword:
            raise EpirefError(f"it is NonLinLoc output, but is cut short: no {keyword} line")
    if "NONE" in by_keyword["TRANSFORM"].split():
        raise EpirefError("under TRANSFORM NONE, its Lat and Long are km on a grid, not degrees")
    record = Record.of_words(by_keyword["GEOGRAPHIC"], _GEOGRAPHIC, "a whole GEOGRAPHIC line")
    time = lines.origin_time(record)
    return lines.site_row("event", time, record.position(), time)


def _read_arrival(event: Row, is_global: bool, line: str) -> Row | None:
    """Read a phase line. A global run is in degrees, with longitude and latitude for x and y."""
    code, results = line.split()[0], line.partition(" > ")[2]
    record = Record.of_words(f"{code} {results}", ("code", *_RESULTS), "a whole phase line")
    unused = not any(map(record.number, ("predicted", "weight", "distance")))
    if unused or record.number("lon") < _UNKNOWN_X:
        return None
    if is_global:
        return lines.arrival_row(event, record, "deg", record.position())
    return lines.arrival_row(event, record, "km")


def _read_statement(line: str) -> Row | None:
    """Read a station's statement, and pass over the other statements of a control file."""
    keyword, _, kind = [*line.split(), "", ""][:3]
    if keyword == "INCLUDE":
        return Row(0, left_out="any stations in the file that it includes")
    if keyword not in ("GTSRCE", "LOCSRCE"):
        if keyword == "EQSRCE" or (_KEYWORD.fullmatch(keyword) and kind not in _COORDINATES):
            return None
        raise EpirefError("it is not a statement of NonLinLoc's")
    if kind not in _COORDINATES:
        raise EpirefError(f"the station is not in degrees, as {', '.join(_COORDINATES)} are")

    names = ("_", "code", "_", *_COORDINATES[kind], "below_km", "elevation_km")
    record = Record.of_words(line, names, f"a whole {kind} station")
    height_km = record.number("elevation_km") - record.number("below_km")
    fields = dict(record.fields)
    if kind == "LATLONDS":
        for axis in ("lat", "lon"):
            minutes = record.number(f"{axis}_min") + record.number(f"{axis}_s", 60)
            fields[f"{axis}_min"] = f"{minutes:.12f}"
    position = Record(fields).position()._replace(level_km=height_km)
    return lines.site_row("station", record.station, position)


def _read_listed_station(line: str) -> Row | None:
    if _LIST_HEADER.match(line):
        return None
    record = Record.of_words(line, _LISTED, "a station of NonLinLoc's list")
    if record.number("x") < _UNKNOWN_X:
        return lines.site_row("station", record.station, None)
    position = record.position()
    return lines.site_row("station", record.station, position._replace(level_km=-position.level_km))
