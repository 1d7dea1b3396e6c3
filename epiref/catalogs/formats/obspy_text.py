"""The text formats of events that ObsPy reads: NDK, CMTSOLUTION, ZMAP and others.

Each is recognised here, so that it is named when ObsPy is absent. ObsPy's own tests would not do:
its test for NDK takes a hypoDD file, and its test for ZMAP any ten numbers.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from epiref.catalogs.formats import obspy_objects as objects
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.reader import read_table
from epiref.catalogs.text import FileSample


@dataclass(frozen=True)
class _Format:
    name: str
    plugin: str
    signature: str  # a pattern that only this format has
    event: str = ""  # a pattern for the first line of each event
    prepare: Callable[[str], str] = str  # rewrites the text as ObsPy needs it
    encoding: str = "utf-8"


def _prepare_zmap(events: str) -> str:
    """Rewrite ZMAP's rows as ObsPy needs them: with tabs, and a tenth column of seconds."""
    rows = filter(None, map(str.split, events.splitlines()))
    return "".join("\t".join([*row, "0"] if len(row) == 9 else row) + "\n" for row in rows)


_N = r"[ \t]+(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|[nN]a[nN])"  # one more number on the line
_NDK = r"^.{4} \d{4}/\d\d/\d\d "
_DAY, _MONTH = r"[ \t]+0?(?:[12]?\d|3[01])(?:\.0*)?", r"[ \t]+0?(?:\d|1[0-2])(?:\.0*)?"
_FORMATS = (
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
        _prepare_zmap,
    ),
)


def _find_format(sample: FileSample) -> _Format | None:
    head = sample.head[:20_000]
    return next((form for form in _FORMATS if re.search(form.signature, head, re.MULTILINE)), None)


def recognises(sample: FileSample) -> bool:
    return _find_format(sample) is not None


def read(sample: FileSample, want: Want, options: Options) -> Content:
    form = _find_format(sample)
    assert form is not None
    if form.plugin == "ZMAP":  # it has only numbers, so --columns overrules it
        if ColumnsFlag.parse(options, want).by_number:
            return read_table(sample.texts, want, options)
        options.warn(
            f"{sample.name} is read as ZMAP, longitude first; if it is not, give --columns"
        )
    return Content.of_events(form.name, _read_rows(sample, form, want), want)


def _load(name: str, form: _Format, events: str) -> Any:
    data = form.prepare(events).encode(form.encoding, "replace")
    return objects.load(name, form.name, "read_events", form.plugin, data)


def _split_events(text: str, form: _Format) -> list[tuple[int, str]]:
    """List each event's line number and text, or nothing if the format marks no first line."""
    marks = re.finditer(form.event, text, re.MULTILINE) if form.event else ()
    starts = [mark.start() for mark in marks]
    parts = [text[start:end] for start, end in pairwise([0, *starts, len(text)])]
    lines = accumulate((part.count("\n") for part in parts), initial=1)
    return list(zip(lines, parts, strict=False))[1:]


def _read_rows(sample: FileSample, form: _Format, want: Want) -> Iterator[Row]:
    """Read all events at once or, if ObsPy drops any, each alone so as to name its line."""
    text = sample.whole()
    events = _split_events(text, form)
    try:
        catalog = _load(sample.name, form, "".join(part for _, part in events) or text)
    except objects.ObspyError:
        if len(events) < 2:
            raise
        catalog = []
    if len(catalog) < len(events):
        for line, part in events:
            yield from _read_one_event(sample.name, form, line, part, want)
        return
    for i, event in enumerate(catalog):
        yield from objects.event_rows(
            event, events[i][0] if len(events) == len(catalog) else 0, want
        )


def _read_one_event(name: str, form: _Format, line: int, text: str, want: Want) -> list[Row]:
    with suppress(objects.ObspyError):
        if catalog := _load(name, form, text):
            return [row for event in catalog for row in objects.event_rows(event, line, want)]
    return [Row(line, bad=f"ObsPy cannot read this event as {form.name}")]
