"""The text formats of events that ObsPy reads: ISF, Nordic, NonLinLoc, NDK and others.

Each is recognised here, so that it is named when ObsPy is absent. ObsPy's own tests would not do:
its test for NDK takes a hypoDD file, and its test for ZMAP any ten numbers.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from epiref.catalogs.formats import obspy_objects as objects
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.tables.choices import Choices
from epiref.catalogs.tables.general import read_table
from epiref.catalogs.text import Sample


@dataclass(frozen=True)
class _Format:
    name: str
    plugin: str
    sign: str  # a pattern that only this format has
    event: str = ""  # and one for the first line of each event
    tidied: Callable[[str], str] | None = None  # the events, as ObsPy takes them
    encoding: str = "utf-8"


def _bulletin(events: str) -> str:
    return f"DATA_TYPE BULLETIN IMS1.0:short\nBulletin\n{events}\nSTOP\n"


def _without_picks(events: str) -> str:
    """They have no distances, and would take nearly all of the time."""
    return "".join(f"# {line}\n" for line in re.findall(r"(?m)^ *#(.*)", events))


def _tabbed(events: str) -> str:
    rows = (line.split() for line in events.splitlines())
    return "".join("\t".join(row + ["0"] * (len(row) == 9)) + "\n" for row in rows if row)


_N = r"[ \t]+(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|[nN]a[nN])"  # one more number on the line
_NORDIC = r" [ \d]{2}\d\d [ 01]\d[ 0-3]\d[ F][ \d]{4} [ \d]{2}\.[ \d].[LRD]"
_NDK = r"^.{4} \d{4}/\d\d/\d\d "
_DAY, _MONTH = r"[ \t]+0?(?:[12]?\d|3[01])(?:\.0*)?", r"[ \t]+0?(?:\d|1[0-2])(?:\.0*)?"
_FORMATS = (
    _Format(
        "an ISF (IMS1.0) bulletin",
        "IMS10BULLETIN",
        r"(?i)^DATA_TYPE +(BULLETIN|EVENT) +IMS1\.0|^ +Date +Time +Err +RMS +Latitude +Longitude ",
        r"(?i)^Event +\w*\d",
        _bulletin,
    ),
    _Format("a GSE2.0 bulletin", "GSE2", r"^BEGIN GSE2\.0\n(.*\n){0,5}DATA_TYPE +BULLETIN"),
    _Format(
        "Nordic",
        "NORDIC",
        rf"\A(\s*\n)?(.{{79}}\S\n){{0,5}}{_NORDIC}",
        rf"(?:\A|^ *\n)(?={_NORDIC})",
        None,
        "latin-1",
    ),
    _Format("NonLinLoc output", "NLLOC_HYP", r'^NLLOC +"', r"^NLLOC "),
    _Format(
        "hypoDD phases",
        "HYPODDPHA",
        rf"\A\s*# *\d{{1,4}}{_MONTH}{_DAY}(?:{_N}){{10}} +\S+ *$",
        r"^ *#",
        _without_picks,
    ),
    _Format("NDK", "NDK", _NDK + r".*\n.*\nCENTROID:", _NDK),
    _Format("CMTSOLUTION", "CMTSOLUTION", r"^event name:.*\ntime shift:", r"^.*\nevent name:"),
    _Format("a PDE bulletin (mchedr)", "MCHEDR", r"\A\s*HY\d{8} [ \d]{6}\.", r"^HY\d{8} "),
    _Format("F-net moment tensors", "FNETMT", r"\ASearch Result\nSearch Condition\n"),
    _Format("Seismic Handler's EVT", "EVT", r"\A\s*Event ID {5,}: ", encoding="latin-1"),
    _Format(
        "SCARDEC", "SCARDEC", rf"\A\d{{4}}(?:{_N}){{7}} *\n *[\d.]+ +\d\.\d+E\+\d\d(?:{_N}){{7}} *$"
    ),
    _Format(
        "ZMAP",
        "ZMAP",
        rf"\A\s*-?[\d.]+{_N}[ \t]+[12]\d{{3}}(\.\d*)?{_MONTH}{_DAY}"
        rf"(?:{_N}){{4}}(?:{_N}|(?:{_N}){{4}})?[ \t]*$",
        r"^[ \t]*\S",
        _tabbed,
    ),
)


def _format(sample: Sample) -> _Format | None:
    head = sample.head[:20_000]
    return next((form for form in _FORMATS if re.search(form.sign, head, re.MULTILINE)), None)


def recognised(sample: Sample) -> bool:
    return _format(sample) is not None


def read(sample: Sample, want: Want, how: Options) -> Content:
    form = _format(sample)
    assert form is not None
    if form.plugin == "ZMAP":  # only numbers, so the user's word goes before the format's
        if Choices.parse(how.columns, want).by_number:
            return read_table(sample.texts, want, how)
        how.warn(f"{sample.name} is read as ZMAP, longitude first; if it is not, give --columns")
    return objects.of_events(form.name, _rows(sample, form, want), want)


def _rows(sample: Sample, form: _Format, want: Want) -> Iterator[Row]:
    """ObsPy may drop an event with only a warning. Then each is read alone, to name its line."""

    def load(events: str) -> Any:
        data = (form.tidied or str)(events).encode(form.encoding, "replace")
        return objects.load(sample.name, form.name, "read_events", form.plugin, data)

    text = sample.whole()
    marks = re.finditer(form.event, text, re.MULTILINE) if form.event else ()
    starts = [mark.start() if mark[0].strip() else mark.end() for mark in marks]
    spans = list(pairwise([0, *starts, len(text)]))
    lines = list(accumulate((text.count("\n", *span) for span in spans[:-1]), initial=1))[1:]
    catalog = []
    try:
        catalog = load(text[starts[0] :] if starts else text)
    except objects.Unreadable:
        if len(starts) < 2:
            raise
    if len(catalog) >= len(starts):
        for event, line in zip(
            catalog, lines if len(lines) == len(catalog) else [0] * len(catalog), strict=True
        ):
            yield from objects.event_rows(event, line, want)
        return
    for line, (start, end) in zip(lines, spans[1:], strict=True):
        try:
            events = load(text[start:end])
        except objects.Unreadable:
            events = []
        if not events:
            yield Row(line, bad=f"ObsPy cannot read this event as {form.name}")
        for event in events:
            yield from objects.event_rows(event, line, want)
