"""GeoJSON points, as USGS, EMSC and GeoNet publish their events."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.headers import LEVELS, role_of
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError, summarise

_CRS_IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4258|4269|4612|6668|4301|3824)\b")


def recognises(sample: FileSample) -> bool:
    starts = re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', sample.head)
    return bool(starts or re.search(r'"type"\s*:\s*"FeatureCollection"', sample.head))


def read(sample: FileSample, want: Want, options: Options) -> Content:
    try:
        document = json.loads(sample.whole())
    except (ValueError, RecursionError) as error:
        raise EpirefError(f"{sample.name} is damaged JSON: {summarise(error)}") from None
    features = None
    if isinstance(document, dict) and document.get("type"):
        features = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise EpirefError(f"{sample.name} is JSON, but not GeoJSON features; save it as CSV")
    if document.get("crs") and not _CRS_IN_DEGREES.search(crs := json.dumps(document["crs"])):
        raise EpirefError(f"{sample.name} is GeoJSON in another system than degrees: {crs:.100}")
    owner = "station" if want == "station" else "event"
    rows = (_read_feature(number, feature, owner) for number, feature in enumerate(features, 1))
    return Content(
        "GeoJSON", "each point, longitude first", ["event", "station"], rows, kind_unstated=True
    )


def _read_feature(number: int, feature: Any, owner: str) -> Row:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [lon, lat, *third]}} if all(
            numbers.is_number(str(x)) for x in (lat, lon)
        ):
            pass
        case {"geometry": None}:
            return Row(0, left_out=f"feature {number} has no position")
        case _:
            return Row(0, bad=f"feature {number} is not a point")
    given = feature.get("properties")
    properties = given if isinstance(given, dict) else {}
    by_role = {role_of(k): str(v) for k, v in reversed(properties.items()) if v is not None}
    try:
        level_km = _level_km(by_role, third, owner, "mag" in properties)
        position = Position.checked(float(lat), float(lon), level_km)
    except (ValueError, OverflowError) as error:
        return Row(0, bad=f"feature {number}: {error}")
    if owner == "station" and "station_name" in by_role:
        name = f"{by_role.get('network', '')}.{by_role['station_name']}".lstrip(".")
    else:
        names = (feature.get("id"), *map(by_role.get, ("event_name", "name", "label", "time")))
        name = str(next(filter(None, names), ""))
    dates = by_role.get("start", ""), by_role.get("end", "")
    return Row(0, "", name.encode(errors="replace").decode(), {owner: position}, dates=dates)


def _level_km(
    by_role: Mapping[str, str], third: list[Any], owner: str, has_magnitude: bool
) -> float:
    """Read a feature's depth or height from its properties, or else from its third coordinate.

    In the standard that coordinate is a height in metres, but USGS writes a depth in km there.
    """
    for role in LEVELS[owner]:
        if role in by_role:
            return numbers.level_km(by_role[role], role.partition("_")[2])
    if not third or has_magnitude != (owner == "event"):
        return math.nan
    return numbers.level_km(str(third[0]), "km" if has_magnitude else "m")
