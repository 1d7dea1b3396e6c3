"""Turning ObsPy's catalogues, inventories and streams into rows, and having ObsPy read a file."""

import glob
import io
import math
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from epiref.catalogs.rows import Content, Position, Row, Want
from epiref.errors import EpirefError, summarise

_MADE_UP_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_SAC_KEYS = {"event": ("evla", "evlo", "evdp"), "station": ("stla", "stlo", "stel")}


class ObspyError(EpirefError):
    """An error that ObsPy raised while it read a file."""


@contextmanager
def calling_obspy(name: str, form: str) -> Iterator[Any]:
    """Import ObsPy and silence it. Whatever it raises becomes an ObspyError of one line."""
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")  # records that it drops are found by counting them
        try:
            import obspy
        except ImportError:
            raise EpirefError(
                f"{name} is {form}, which needs ObsPy, our extra named obspy: pip install obspy"
            ) from None
        try:
            yield obspy
        except Exception as error:
            raise ObspyError(
                f"{name} is {form}, but is cut short or damaged; ObsPy says {summarise(error)}"
            ) from None


def load(name: str, form: str, reader: str, plugin: str, data: bytes) -> Any:
    """Pass some bytes to one of ObsPy's readers, and return its result.

    The format is always given, and never the user's path: ObsPy would expand a pattern, fetch an
    address, or try a file as a pickle.
    """
    with calling_obspy(name, form) as obspy, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(data)
        return getattr(obspy, reader)(glob.escape(str(path)), plugin)


def _position(item: Any, level_m: Any) -> Position:
    if item is None or item.latitude is None or item.longitude is None:
        raise EpirefError("it has no origin with a latitude and a longitude")
    level_km = math.nan if level_m is None else float(level_m) / 1000
    return Position.checked(float(item.latitude), float(item.longitude), level_km)


def _as_text(resource: object) -> str:
    return str(resource or "").strip()


def _station_name(network: object, code: object) -> str:
    return ".".join(filter(None, (_as_text(network), _as_text(code))))


def _preferred_origin(event: Any) -> Any:
    wanted, origins = _as_text(event.preferred_origin_id), event.origins
    if named := [origin for origin in origins if _as_text(origin.resource_id) == wanted]:
        return named[0]
    if wanted and len(origins) > 1:
        raise EpirefError(f"its preferred origin, {wanted}, is not among its {len(origins)}")
    usable = [o for o in origins if o.evaluation_status != "rejected" and o.latitude is not None]
    return next(iter(usable or origins), None)


def _event_name(event: Any, origin: Any) -> str:
    """Name an event by its agency's id, or by its time if ObsPy has made the id up."""
    text = _as_text(event.resource_id)
    if query := re.search(r"(?i)\b(?:event_?id|evid)=([^&;]+)", text):
        return query[1]
    name = re.split("[=/]", re.sub(r"/(event)?$", "", text))[-1]
    if _MADE_UP_ID.search(name):
        return str(origin.time or "")[:22] if origin else ""
    return name


def event_rows(event: Any, line: int, want: Want) -> Iterator[Row]:
    """Yield an event's row or, for a bulletin, a row for each arrival that has a distance."""
    try:
        origin = _preferred_origin(event)
        name = _event_name(event, origin)
        if event.event_type == "not existing":
            yield Row(line, left_out=f"the event {name} is marked 'not existing'")
        elif origin and origin.evaluation_status == "rejected":
            yield Row(line, left_out=f"the event {name} is marked 'rejected'")
        elif want != "bulletin":
            depth_m = origin.depth if origin else None
            yield Row(line, "", name, {"event": _position(origin, depth_m)})
        elif origin:  # distances are from the origin that lists them, maybe not the preferred
            listed = (list(_arrival_rows(event, each, line)) for each in [origin, *event.origins])
            yield from next(filter(None, listed), [])
    except EpirefError as error:
        yield Row(line, bad=str(error))


def _arrival_rows(event: Any, origin: Any, line: int) -> Iterator[Row]:
    picks = {_as_text(pick.resource_id): pick.waveform_id for pick in event.picks}
    for arrival in origin.arrivals:
        if arrival.distance is None:
            continue
        if not (stream := picks.get(_as_text(arrival.pick_id))) or not stream.station_code:
            yield Row(line, left_out="an arrival has no pick that names its station")
            continue
        code = _station_name(stream.network_code, stream.station_code)
        positions, distances = {"event": _position(origin, None)}, {"deg": float(arrival.distance)}
        yield Row(line, "", code, positions, distances, (str(origin.time or ""), ""))


def station_row(network: Any, station: Any) -> Row:
    name = f"{network.code}.{station.code}".lstrip(".")
    dates = str(station.start_date or ""), str(station.end_date or "")
    try:
        position = _position(station, station.elevation)
    except EpirefError as error:
        return Row(0, bad=f"{name}: {error}")
    if position[:2] == (0, 0):  # what ObsPy gives where a file, such as RESP, has none
        return Row(0, bad=f"{name} has no position")
    return Row(0, "", name, {"station": position}, dates=dates)


def read_catalog(form: str, catalog: Any, want: Want) -> Content:
    rows = (row for event in catalog for row in event_rows(event, 0, want))
    return Content.of_events(form, rows, want)


def read_inventory(form: str, inventory: Any) -> Content:
    rows = (station_row(network, station) for network in inventory for station in network)
    return Content(form, "each station", ["station"], rows)


def read_headers(form: str, headers: list[Mapping[str, Any]], want: Want) -> Content:
    """Read waveform headers that use SAC's names. A value that is not set must be absent."""
    keys = _SAC_KEYS.get(want, ("evla", "evlo", "stla", "stlo", "gcarc", "dist"))
    rows = (_header_row(header, want) for header in headers)
    holds: list[Want] = ["event", "station", "bulletin"]
    return Content(form, ", ".join(keys), holds, rows, repeats=True, depths_may_be_metres=True)


def _header_row(header: Mapping[str, Any], want: Want) -> Row:
    code = _station_name(header.get("knetwk"), header.get("kstnm"))
    lacks = f"the header of {code or 'a trace'} has no"
    distances = {"deg": _header_number(header, "gcarc"), "km": _header_number(header, "dist")}
    try:
        positions = dict(_header_positions(header, want))
    except EpirefError as error:
        return Row(0, bad=str(error))
    needed = "station" if want == "station" else "event"
    if needed not in positions:
        return Row(0, bad=f"{lacks} {' and '.join(_SAC_KEYS[needed][:2])}")
    if want != "bulletin":
        return Row(0, "", _as_text(header.get("kevnm")) if want == "event" else code, positions)
    if not any(distance >= 0 for distance in distances.values()):
        return Row(0, bad=f"{lacks} dist or gcarc")
    return Row(0, "", code, positions, distances, (header.get("date", ""), ""))


def _header_number(header: Mapping[str, Any], key: str) -> float:
    return float(header.get(key, math.nan))


def _header_positions(header: Mapping[str, Any], want: Want) -> Iterator[tuple[str, Position]]:
    for owner, keys in _SAC_KEYS.items():
        if want in (owner, "bulletin") and keys[0] in header and keys[1] in header:
            lat, lon, level = (_header_number(header, key) for key in keys)
            yield owner, Position.checked(lat, lon, level / 1000 if owner == "station" else level)


def read_stream(form: str, stream: Any, want: Want) -> Content:
    headers: list[Mapping[str, Any]] = []
    for trace in stream:
        stats = trace.stats
        header = {"knetwk": stats.network, "kstnm": stats.station, "date": str(stats.starttime)}
        stored = stats.get("sac", stats.get("knet", {}))
        headers.append(header | {key: value for key, value in stored.items() if value != -12345})
    return read_headers(form, headers, want)


def read_object(given: Any, want: Want) -> Content | None:
    """Read an ObsPy collection, or one item of it. Return None for any other object."""
    if any(kind.__module__.startswith("obspy.") for kind in type(given).__mro__):
        form = f"ObsPy's {type(given).__name__}"
        if hasattr(given, "events") or hasattr(given, "origins"):
            return read_catalog(form, getattr(given, "events", [given]), want)
        if hasattr(given, "networks") or hasattr(given, "stations"):
            return read_inventory(form, getattr(given, "networks", [given]))
        if hasattr(given, "traces") or hasattr(given, "stats"):
            return read_stream(form, getattr(given, "traces", [given]), want)
    return None
