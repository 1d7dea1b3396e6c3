"""QuakeML and StationXML, through ObsPy."""

import io
import math
import re
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from epiref.catalogs.rows import Position, Row
from epiref.catalogs.text import Text
from epiref.earth.angles import within_range
from epiref.errors import EpirefError, summarise


def recognised(head: str) -> bool:
    return re.match(r"\s*<(\?xml|!--|!DOCTYPE|[\w:]*(quakeml|FDSNStationXML)\b)", head) is not None


@dataclass(frozen=True)
class Document:
    owner: str
    content: Any  # ObsPy's catalogue or inventory
    places: list[tuple[int, str]]  # the line and the name of each event or station in the file

    @classmethod
    def read(cls, text: Text) -> "Document":
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([-\w]+)""", text.head())
        encoding = text.encoding
        if declared and not text.start and not declared[1].lower().startswith("utf"):
            encoding = declared[1]
        try:
            source = text.raw()[text.start :].decode(encoding, "replace")
            data = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", source).encode()
            owner, places = _outline(data)
        except (LookupError, ValueError, expat.ExpatError) as error:
            raise EpirefError(f"{text.name}: {error}") from None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what ObsPy leaves out is found from the outline
            try:
                import obspy
            except ImportError:
                raise EpirefError(
                    f"{text.name} is XML, which needs ObsPy, our extra named xml: pip install obspy"
                ) from None
            try:
                if owner == "event":
                    return cls(owner, obspy.read_events(io.BytesIO(data), "QUAKEML"), places)
                return cls(owner, obspy.read_inventory(io.BytesIO(data), "STATIONXML"), places)
            except Exception as error:
                raise EpirefError(
                    f"{text.name}: ObsPy cannot read it: {summarise(error)}"
                ) from None

    def rows(self) -> Iterator[Row]:
        found: dict[str, deque[Any]] = defaultdict(deque)
        if self.owner == "event":
            for event in self.content:
                preferred = (o for o in event.origins if o.resource_id == event.preferred_origin_id)
                found[str(event.resource_id)].append(
                    next(preferred, next(iter(event.origins), None))
                )
        else:
            for network in self.content:
                for station in network:
                    found[f"{network.code}.{station.code}"].append(station)
        for line, name in self.places:
            try:
                if not found[name]:
                    raise EpirefError(f"ObsPy does not accept the {self.owner} {name}")
                position = _position(found[name].popleft())
                yield Row(line, name=re.split("[=/]", name)[-1], positions={self.owner: position})
            except EpirefError as error:
                yield Row(line, bad=str(error))


def _position(item: Any) -> Position:
    if item is None or item.latitude is None or item.longitude is None:
        raise EpirefError("it has no origin with a latitude and a longitude")
    lat, lon = float(item.latitude), float(item.longitude)
    metres = item.depth if hasattr(item, "depth") else item.elevation
    level_km = math.nan if metres is None else float(metres) / 1000
    return Position(within_range(lat, "latitude"), within_range(lon, "longitude"), False, level_km)


def _outline(data: bytes) -> tuple[str, list[tuple[int, str]]]:
    """Whether it holds events or stations, and where each begins. ObsPy keeps no line numbers."""
    parser = expat.ParserCreate()
    roots: list[str] = []
    places: list[tuple[int, str]] = []
    network = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal network
        tag = tag.rpartition(":")[2]
        if not roots:
            roots.append(tag)
        elif tag == "Network":
            network = attributes.get("code", "").strip()
        elif tag == "Station":
            places.append(
                (parser.CurrentLineNumber, f"{network}.{attributes.get('code', '').strip()}")
            )
        elif tag == "event":
            places.append((parser.CurrentLineNumber, attributes.get("publicID", "")))

    def refuse(*declaration: object) -> None:
        raise ValueError("XML that declares entities is not read")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.Parse(data, True)
    if roots[0] not in ("quakeml", "FDSNStationXML"):
        raise ValueError(f"it is XML of the kind <{roots[0]}>, not QuakeML or StationXML")
    return "event" if roots[0] == "quakeml" else "station", places
