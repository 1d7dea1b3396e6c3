"""A file, recognised from its content, as events, stations or a bulletin."""

from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from epiref.catalogs.detection import Unclear, Want, find_layout
from epiref.catalogs.formats import fdsn_xml, jma
from epiref.catalogs.headers import parse_columns, understand
from epiref.catalogs.rows import Options, Position, Row
from epiref.catalogs.table import Table
from epiref.catalogs.text import Text, readings
from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.earth.sites import Bulletin, Names, Sites, Skipped
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError

Reader: TypeAlias = Table | jma.Records | fdsn_xml.Document
_HEAD_LINES = 100  # other than comments
_MOST_HEAD_LINES = 2000
_ONE_SITE_DEG = 0.001  # about 100 m: the sensors of one station


@contextmanager
def opened(path: Path, want: Want, how: Options) -> Iterator[Reader]:
    with readings(path, how.encoding) as texts:
        reader, owner = _recognise(texts, want, how)
        if owner and want not in (owner, "any"):
            wanted = "printed distances" if want == "bulletin" else f"{want}s"
            raise EpirefError(f"{path} holds {owner}s, where {wanted} are wanted")
        yield reader


def _head(text: Text) -> list[tuple[int, str]]:
    head, count = [], 0
    for number, line in islice(text.lines(), _MOST_HEAD_LINES):
        if line.strip():
            head.append((number, line))
            count += not line.startswith("#")
        if count == _HEAD_LINES:
            break
    return head


def _recognise(texts: list[Text], want: Want, how: Options) -> tuple[Reader, str | None]:
    """The reader, and what the format itself says that it holds."""
    if fdsn_xml.recognised(texts[0].head()):
        document = fdsn_xml.Document.read(texts[0])
        return document, document.owner
    chosen = parse_columns(how.columns)
    tables, doubts = [], []
    for text in texts:
        head = _head(text)
        lines = [line for _, line in head]
        if not lines:
            raise EpirefError(f"{text.name} is empty")
        if jma.recognised(lines):
            return jma.Records(text), "event"
        try:
            layout, good = find_layout(head, want, chosen)
            tables.append(((bool(layout.header_line), good), Table(text, layout, lines, how.warn)))
        except Unclear as doubt:
            doubts.append(f"{text.name}: {doubt}")
    if not tables:
        raise EpirefError(doubts[0])
    best, table = max(tables, key=lambda item: item[0])
    name, layout = table.text.name, table.layout
    if sum(score == best for score, _ in tables) > 1:
        how.warn(
            f"{name} is read as {table.text.encoding}; if its names look wrong, give --encoding"
        )
    if not layout.header_line and not chosen:
        lat, lon = (axis.columns[0] + 1 for axis in next(iter(layout.points.values())))
        how.warn(f"{name} has no header; its figures allow only --columns lat={lat},lon={lon}")
    for point in layout.points.values():
        for axis, column in zip(("lat", "lon"), point, strict=True):
            header = layout.headers[column.columns[0]]
            if (meaning := understand(header)) and not meaning.role.endswith(axis):
                how.warn(f"{name}: --columns takes the column headed {header!r} for {axis}")
    return table, None


def checked(rows: Iterable[Row], path: Path, how: Options, skipped: list[Skipped]) -> Iterator[Row]:
    """The rows. A bad one stops the run, or is added to `skipped`. No good one is an error."""
    good = False
    for row in rows:
        if row.bad and not how.skip_bad_rows:
            raise EpirefError(f"{path}, line {row.line}: {row.bad}; --skip-bad-rows would go on")
        if row.bad:
            skipped.append(Skipped(str(path), row.line, row.bad))
        good = good or bool(row.positions)
        yield row
    if not good:
        first = f"; line {skipped[0].line}: {skipped[0].reason}" if skipped else ""
        raise EpirefError(f"{path} has no row that can be read{first}")


def read_sites(
    path: Path, owner: Literal["event", "station"], how: Options
) -> tuple[Sites, list[Skipped]]:
    """A station counts once for each place that it has stood, however many channels it has."""
    lat, lon, levels = array("d"), array("d"), array("d")
    names = Names()
    skipped: list[Skipped] = []
    places: dict[str, list[Position]] = {}
    with opened(path, owner, how) as reader:
        for row in checked(reader.rows(), path, how, skipped):
            if not (position := row.positions.get(owner)):
                continue
            name = row.name or f"no. {len(names) + 1}"
            if owner == "station":
                known = places.setdefault(name, [])
                if any(_same_site(position, other) for other in known):
                    continue
                known.append(position)
                name += f" ({len(known)})" * (len(known) > 1)
            lat.append(position.lat)
            lon.append(position.lon)
            levels.append(position.level_km)
            names.append(name)
    if moved := [name for name, known in places.items() if len(known) > 1]:
        how.warn(f"{path}: these stand at several places, each counted: {', '.join(moved[:10])}")
    level_km = None if np.isnan(levels).all() else np.array(levels)
    depth_km, height_km = (level_km, None) if owner == "event" else (None, level_km)
    return Sites(np.array(lat), np.array(lon), names, depth_km, height_km), skipped


def _same_site(one: Position, other: Position) -> bool:
    return max(abs(one.lat - other.lat), abs(one.lon - other.lon)) < _ONE_SITE_DEG


def read_bulletin(path: Path, how: Options) -> Bulletin:
    skipped: list[Skipped] = []
    with opened(path, "bulletin", how) as reader:
        rows = [row for row in checked(reader.rows(), path, how, skipped) if row.positions]
    pairs = Pairs.of((*row.positions["event"][:2], *row.positions["station"][:2]) for row in rows)
    printed = np.array([row.distance for row in rows])
    assert isinstance(reader, Table)  # the other formats have no distances
    # The units are a hundredfold apart, so the figures can tell one that the header leaves out.
    true_km = reference.inverse(WGS84, pairs).distance_km
    km_a_unit = float(np.median(true_km / np.maximum(printed, 1e-9)))
    units: dict[Literal["km", "m", "deg"], float] = {"km": 1.0, "m": 1e-3, "deg": KM_PER_DEGREE}
    evident = next((unit for unit, km in units.items() if 0.5 < km_a_unit / km < 2), None)
    stated = next((unit for unit in units if unit == reader.layout.unit), None)
    if not (unit := stated or evident):
        raise EpirefError(
            f"{path}: the distances have no unit; give --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    if evident and evident != stated:
        said = f"are headed {stated}, but" if stated else "have no unit, and"
        how.warn(f"{path}: the distances {said} by their size are in {evident} (see --columns)")
    return Bulletin(pairs, printed, unit, [r.line for r in rows], [r.name for r in rows], skipped)
