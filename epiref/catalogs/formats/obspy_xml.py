"""QuakeML, StationXML and the other kinds of XML that ObsPy reads."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from epiref.catalogs.formats import obspy_objects as objects
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

# By the root's tag: the format's name, and ObsPy's plugins for its events and for its stations.
_KINDS = {
    "quakeml": ("QuakeML", "QUAKEML", ""),
    "FDSNStationXML": ("StationXML", "", "STATIONXML"),
    "seiscomp": ("SeisComP XML", "SC3ML", "SC3ML"),
    "inventory": ("ArcLink XML", "", "INVENTORYXML"),
    "xseed": ("XML-SEED", "", "XSEED"),
}
_NOT_EXISTING = b"<type>not existing</type>"
_START = re.compile(rf"\s*<(\?xml|!--|!DOCTYPE|kml\b|([\w.-]+:)?({'|'.join(_KINDS)})\b)")


def recognises(sample: FileSample) -> bool:
    page = re.search(r"(?i)<(html|pre)\b", sample.head[:2000])  # which may have a table in it
    return _START.match(sample.head) is not None and not page


def read(sample: FileSample, want: Want, options: Options) -> Content:
    try:
        data = _as_utf8(sample)
        root, places = _scan_xml(data)
    except (LookupError, ValueError, expat.ExpatError) as error:
        raise EpirefError(f"{sample.name}: {error}") from None
    (form, events, stations), data = _KINDS[root], data.lstrip()
    if stations and (want == "station" or not events):
        inventory = objects.load(sample.name, form, "read_inventory", stations, data)
        if root != "FDSNStationXML":
            return objects.read_inventory(form, inventory)
        return Content(form, "each station", ["station"], _station_rows(inventory, places))
    # ObsPy drops an event whose type is not the standard's, such as USGS's "quarry".
    data = re.sub(
        rb"<type>[^<]*</type>", lambda t: _NOT_EXISTING if b"existing" in t[0] else b"", data
    )
    catalog = objects.load(sample.name, form, "read_events", events, data)
    if root == "quakeml":
        return Content.of_events(form, _event_rows(catalog, places, want), want)
    if len(catalog) < len(places):  # ObsPy renames SeisComP's events, so they can only be counted
        raise EpirefError(f"{sample.name}: ObsPy accepts {len(catalog)} of {len(places)} events")
    return objects.read_catalog(form, catalog, want)


def _as_utf8(sample: FileSample) -> bytes:
    """Re-encode a document as UTF-8, without its XML declaration.

    The declared encoding is used, unless a byte-order mark overrules it.
    """
    text = sample.texts[0]
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']((?!(?i:utf))[-\w]+)""", sample.head)
    encoding = declared[1] if declared and not text.start else text.encoding
    source = text.raw()[text.start :].decode(encoding, "replace")
    return re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", source).encode()


def _event_rows(catalog: Any, places: list[tuple[int, str]], want: Want) -> Iterator[Row]:
    found: dict[str, deque[Any]] = defaultdict(deque)
    for event in catalog:
        found[str(event.resource_id).strip()].append(event)
    for line, name in places:
        if found[name]:
            yield from objects.event_rows(found[name].popleft(), line, want)
        else:
            yield Row(line, bad=f"ObsPy does not accept the event {name}")


def _station_rows(inventory: Any, places: list[tuple[int, str]]) -> Iterator[Row]:
    found: dict[str, deque[Row]] = defaultdict(deque)
    for network in inventory:
        for station in network:
            found[f"{network.code}.{station.code}"].append(objects.station_row(network, station))
    for line, name in places:
        if found[name]:
            yield replace(found[name].popleft(), line=line)
        else:
            yield Row(line, bad=f"ObsPy does not accept the station {name}")


def _scan_xml(data: bytes) -> tuple[str, list[tuple[int, str]]]:
    """Return the root's tag, and each event's or station's line and name. ObsPy keeps no lines."""
    parser = expat.ParserCreate()
    roots: list[str] = []
    places: list[tuple[int, str]] = []
    network = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal network
        tag, code = tag.rpartition(":")[2], attributes.get("code", "").strip()
        if not roots:
            roots.append(tag)
            if tag not in _KINDS:
                kind = "KML" if tag == "kml" else f"XML of the kind <{tag}>"
                raise ValueError(f"it is {kind}, which is not read; give QuakeML or StationXML")
        elif tag == "Network":
            network = code
        elif tag == "Station":
            places.append((parser.CurrentLineNumber, f"{network}.{code}"))
        elif tag == "event":
            places.append((parser.CurrentLineNumber, attributes.get("publicID", "").strip()))

    def refuse(*declaration: object) -> None:
        raise ValueError("XML that declares entities is not read")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.Parse(data, True)
    return roots[0], places
