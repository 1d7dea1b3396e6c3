"""HYPO71's summary lines, printed output and station cards, and so SEISAN's STATION0.HYP."""

import re
from collections.abc import Iterator, Mapping

from epiref.catalogs.formats import cards
from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.catalogs.text import FileSample

_TIME = r" {0,2}(?P<time>(?:\d\d)?[ \d]\d[ 01]\d[ 0-3]\d [ 0-2][ \d][ 0-5]\d[- \d]{3}\.\d\d)"
_DATED = re.compile(_TIME)
_SUMMARY = re.compile(
    _TIME + r" (?P<lat>[ \d]\d)(?P<ns>[- NSns])(?P<lat_min>[ \d]{2}\.\d\d)"
    r" (?P<lon>[ \d]{2}\d)(?P<ew>[- EWew])(?P<lon_min>[ \d]{2}\.\d\d)"
    r"(?P<depth>.{7})"
)
_HEADING = re.compile(r"\bLAT ([NS]) +LONG? ([EW])\b")
_ARRIVALS = re.compile(r" *STN +DIST +AZM\b")
_ARRIVAL = re.compile(r" {0,2}(\w{1,5}) *?([ \d]{3}\.\d) [ \d]{2}\d ")
# SEISAN may give thousandths of a minute with no point, and a minus sign for the height first.
_STATION = re.compile(
    r"[- ](?P<code>(?:\*|[ \w])\w[ \w]{3})(?P<lat>[ \d]\d)"
    r"(?P<lat_min>[ \d]{2}\.\d\d|[ \d]\d{4}(?=[NS]))(?P<ns>[ NS])(?P<lon>[ \d]{2}\d)"
    r"(?P<lon_min>[ \d]{2}\.\d\d|[ \d]\d{4}(?=[EW]))(?P<ew>[ EW])(?P<height>[- \d]{4})"
)
_LISTED = re.compile(  # as the printed output repeats them
    r" *\d+ +\*?(?P<code>\w{1,5}) +(?P<lat>\d\d?)(?P<lat_min>[ \d]{2}\.\d\d)(?P<ns>[NS])"
    r" +(?P<lon>\d{1,3})(?P<lon_min>[ \d]{2}\.\d\d)(?P<ew>[EW]) *(?P<height>-?\d+)"
)
_LIKE_A_STATION = re.compile(r"[- ][ *\w]\w[ \w]{3}.{7}[NS]|.{14,26}\d[EW][- \d]{4}")


def recognised(sample: FileSample) -> bool:
    return any(cards.count(pattern, sample) for pattern in (_SUMMARY, _STATION, _LISTED))


def read(sample: FileSample, want: Want, how: Options) -> Content:
    deck = cards.Cards(how.warn, sample.name)
    stations = cards.count(_STATION, sample) + cards.count(_LISTED, sample)
    events = cards.count(_SUMMARY, sample) or _HEADING.search(sample.head)
    if stations and (want == "station" or not events):
        return Content("HYPO71 stations", "each card", ["station"], _stations(sample, deck))
    if want == "bulletin":
        columns, rows = "each summary line, and DIST", _arrivals(sample, deck)
    else:
        summaries = (_event(deck, number, line) for number, line in cards.lines(sample))
        columns, rows = "each summary line", filter(None, summaries)
    return Content("HYPO71 output", columns, ["event", "bulletin"], rows)


def _station(deck: cards.Cards, number: int, line: str) -> Row | None:
    if not (card := _STATION.match(line) or _LISTED.match(line)):
        return None
    row = deck.row(number, card)
    row.name = row.name.lstrip("*")
    if line.startswith("-") and (position := row.positions.get("station")):
        row.positions = {"station": position._replace(level_km=-position.level_km)}
    return row


def _stations(sample: FileSample, deck: cards.Cards) -> Iterator[Row]:
    """The cards stand together, between the settings and the velocity model."""
    for number, line in cards.lines(sample):
        if row := _station(deck, number, line):
            yield row
        elif _LIKE_A_STATION.match(line):
            yield Row(number, bad="it is not a HYPO71 station card")


def _event(deck: cards.Cards, number: int, line: str) -> Row | None:
    if heading := _HEADING.search(line):
        deck.heading = heading[1] + heading[2]
    if card := _SUMMARY.match(line):
        return deck.row(number, card)
    return Row(number, bad="it has no HYPO71 epicentre") if _DATED.match(line) else None


def _arrivals(sample: FileSample, deck: cards.Cards) -> Iterator[Row]:
    """Each event's arrivals are listed under it. Its stations may be listed before it."""
    event, listing = Row(0), False
    stations: dict[str, Mapping[str, Position]] = {}
    for number, line in cards.lines(sample):
        if summary := _event(deck, number, line):
            event, listing = summary, False
            if event.bad:
                yield event
        elif station := _station(deck, number, line):
            stations[station.name] = station.positions
        elif listing and (found := _ARRIVAL.match(line)):
            row = cards.arrival(event, number, found[1], cards.number(found[2], 1))
            if row.positions:
                row.positions = {**row.positions, **stations.get(row.name, {})}
            yield row
        elif line.strip():
            listing = bool(_ARRIVALS.match(line))
