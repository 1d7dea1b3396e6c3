"""Reading what the names in a user's code say: `stla`, `lon1`, `colat`, `dist_m`, `baz`, `ierr`.

The vocabulary is the tables at the top. A name that leaves doubt settles nothing: `delta` may be
in degrees or in km, and `slat` may belong to the source or to the station.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal, NamedTuple, TypeAlias

from epiref.plugins.quantities import AZIMUTH, BACK_AZIMUTH, Quantity

Axis: TypeAlias = Literal["lat", "lon"]
# How it is known which point is the event. "In doubt" is for slat and then elat.
Ends: TypeAlias = Literal["stated", "by position", "in doubt"]

# The part of a name that says which coordinate it is. The rest of the name labels the point.
# These patterns see an underscore between words, so that the s of lat_sta is not a plural's.
_COORDINATES: dict[Axis, str] = {
    "lat": r"(co_?)?lat(itude)?(s(?![a-z]))?",
    "lon": r"(lon(gitude|g)?|lng)(s(?![a-z]))?",
}
# These count only in a name that has a partner for the other coordinate, as evla has evlo.
_ABBREVIATIONS: dict[Axis, str] = {
    "lat": r"(la|lt)(?=[_\d]*$)|phi",
    "lon": r"(lo|ln)(?=[_\d]*$)|lam(bda|da|b)?",
}

# Each of the other patterns is for a name in lower case, with nothing between its words.

_EVENT = r"ev(en)?ts?|ev|eqk?|epi?|epicent(er|re)|hypo?|hypocent(er|re)|q|(earth)?quake|src|source"
_STATION = r"st[an]?|stat|stations?|rcv|recv?|receivers?|sites?|sensor"
# Labels that mean the event and the station only beside each other.
_EVENT_AND_STATION = [("e", "s"), ("e", "r"), ("s", "r")]
_START = r"a|start|from|begin|orig(in)?|first"
_END = r"b|end|to|dest(ination)?|target|second"

_UNITS = {
    "km": r"km|kms|kilomet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "mi": r"mi|miles?",
    "nmi": r"nmi|nauticalmiles?",
    "deg": r"degs?|degrees?",
    "rad": r"rad|radians?",
}
_DISTANCE = r"(epi|epicentral|gc|greatcircle|surface)?dist(ances?)?|dst|range|sep(aration)?|s12"
_ARC = r"del|delt|delta|arc"  # a distance, more often in degrees than in km
_DISTANCES_WITH_UNITS = {
    "km": r"(d|de|x|r|ep|epi)?km|kmdist|(del|delta|dist)k",
    "m": r"met(er|re)s",
    "deg": r"gcarc(dist)?|(d|de|x)deg|degdist",
}
_AZIMUTH = "(az|azi|azim|azimuth|bearing)"
_DIRECTIONS = {
    AZIMUTH: f"(forward|fwd|initial)?{_AZIMUTH}(1|12)?",
    BACK_AZIMUTH: f"(b|back|reverse|rev){_AZIMUTH}|{_AZIMUTH}21",
}
_DIRECTION_AT_POINT_2 = f"final{_AZIMUTH}|{_AZIMUTH}2"  # either back, or the heading on arrival
_STATUS = r"[in]?(err|error|stat|status|flag)(code)?|ier|iret|info|rc|ok|success|converged"
_OTHER_WORK = r"^(main|test|plot|draw|print|write|read)|midpoint|interp|waypoint|intersect|travel"
_DEPTH = r"(ev|event|src|source|focal|hypo|eq|e)?(dep|depth)s?|evdp"
_HEIGHT = r"(st|sta|station|rcv|receiver|site|s)?(height|elev|elevation|alt|altitude)s?|stel"


def _words(name: object) -> list[str]:
    """Split a name at underscores, capitals and digits, as `srcLat_1` into src, lat and 1."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", str(name))]


def _stated_unit(name: object, pattern: str) -> str | None:
    """The unit that a name adds to a word, as `dist_m` does; "" for none; None if no match."""
    text = "".join(_words(name))
    if re.fullmatch(pattern, text):
        return ""
    for unit, spellings in _UNITS.items():
        if re.fullmatch(f"({pattern})(in)?({spellings})", text):
            return unit
    return None


# The names of results.


@dataclass(frozen=True)
class ResultName:
    """What the name of one item of a result says that it is."""

    kind: Literal["distance", "arc", "direction", "status", "other", "unknown"]
    unit: str | None = None
    direction: Quantity | None = None  # None at point 2, where conventions differ

    @property
    def is_distance(self) -> bool:
        return self.kind in ("distance", "arc")


def read_result_name(name: object) -> ResultName:
    """Read the name of a key, an attribute or an output argument."""
    text = "".join(_words(name))
    for quantity, pattern in (*_DIRECTIONS.items(), (None, _DIRECTION_AT_POINT_2)):
        if (unit := _stated_unit(name, pattern)) in ("", "deg", "rad"):
            return ResultName("direction", unit or None, quantity)
    for unit, pattern in _DISTANCES_WITH_UNITS.items():
        if re.fullmatch(pattern, text):
            return ResultName("distance", unit)
    if (unit := _stated_unit(name, _DISTANCE)) is not None:
        return ResultName("distance", unit or None)
    if (unit := _stated_unit(name, _ARC)) is not None:
        return ResultName("distance", unit) if unit else ResultName("arc")
    if _words(name)[:1] == ["d"] and (unit := _stated_unit(name, "d")):  # as in d_m, but not dm
        return ResultName("distance", unit)
    return ResultName("status" if re.fullmatch(_STATUS, text) else "unknown")


def read_function_name(name: str) -> ResultName:
    """Read what a function's own name says of its return value, as in `haversine_km`.

    A name that ends in degrees or radians settles no unit, since it may speak of the arguments.
    """
    words = _words(name.rpartition(":")[2].rpartition(".")[2])
    unit = None
    if len(words) > 1 and not words[-2].isdigit():  # in `accurate50m` it is a precision
        lengths = ("km", "m", "mi", "nmi")
        unit = next((x for x in lengths if re.fullmatch(_UNITS[x], words[-1])), None)
        unit = "nmi" if unit == "mi" and words[-2] == "nautical" else unit
    if unit or re.search("dist|delaz", "".join(words)):
        return ResultName("distance", unit)
    kinds = {read_result_name(word).kind for word in words}
    if "distance" in kinds:
        return ResultName("distance")
    if "direction" in kinds:
        endings = (read_result_name("".join(words[start:])) for start in range(len(words)))
        direction = next((x.direction for x in endings if x.kind == "direction"), None)
        return ResultName("direction", direction=direction)
    return ResultName("other" if re.search(_OTHER_WORK, "".join(words)) else "unknown")


# The names of arguments.


class _Coordinate(NamedTuple):
    position: int  # among the arguments
    axis: Axis
    label: str  # of its point, such as "ev" or "1"
    conventions: dict[str, object]


@dataclass(frozen=True)
class ArgumentRoles:
    """What the names of some code's arguments say."""

    roles: dict[int, str]  # by position: lat1, depth_km, azimuth and so on, as in --order
    conventions: dict[str, object]  # the calling options that they state, such as angles="rad"
    ends: Ends = "by position"


def axis_named(name: str) -> Axis | None:
    """The coordinate that one name plainly states, whatever the other names are."""
    text = "_".join(_words(name))
    axes = [axis for axis, pattern in _COORDINATES.items() if re.search(pattern, text)]
    is_another_word = re.search("flat|plat|relat|calculat|along|longest", text)
    return axes[0] if len(axes) == 1 and not is_another_word else None


def is_height(name: str) -> bool:
    """Whether a name is that of a station's height, with or without a unit."""
    return _stated_unit(name, _HEIGHT) is not None


def are_points(names: Sequence[str]) -> bool:
    """Whether each of these names is that of a whole point, as `p1` and `origin` are."""
    pattern = (
        rf"(p|pt|point|coords?|loc|pos|latlon|lonlat)[12ab]|{_EVENT}|{_STATION}|origin|dest\w*"
    )
    return all(re.fullmatch(pattern, "".join(_words(name))) for name in names)


def read_two_points(names: Sequence[str]) -> ArgumentRoles | None:
    """Read the arguments of code that takes two points, with any depth and height."""
    points = _named_points(names)
    if len(points) != 2:
        return None
    ends, (event, station) = _event_and_station(*points)
    roles = {each.position: f"{each.axis}1" for each in points[event]}
    roles |= {each.position: f"{each.axis}2" for each in points[station]}
    for position, name in enumerate(names):
        if (unit := _stated_unit(name, _DEPTH)) in ("", "km", "m"):
            roles[position] = f"depth_{unit or 'km'}"
        elif (unit := _stated_unit(name, _HEIGHT)) in ("km", "m"):
            roles[position] = f"height_{unit}"
    return ArgumentRoles(roles, _shared_conventions([*points[event], *points[station]]), ends)


def read_departure(names: Sequence[str]) -> ArgumentRoles | None:
    """Read the arguments of code for a destination: one point, an azimuth and a distance."""
    points, results = _named_points(names), list(enumerate(map(read_result_name, names)))
    azimuths = [(position, x) for position, x in results if x.direction == AZIMUTH]
    distances = [(position, x) for position, x in results if x.is_distance]
    if not len(points) == len(azimuths) == len(distances) == 1:
        return None
    (start,) = points.values()
    (azimuth_at, azimuth), (distance_at, distance) = azimuths[0], distances[0]
    roles = {each.position: f"{each.axis}1" for each in start}
    roles |= {azimuth_at: "azimuth", distance_at: "distance"}
    conventions = _shared_conventions(start)
    if azimuth.unit:
        conventions["azimuth_unit"] = azimuth.unit
    if distance.unit:
        conventions["unit"] = distance.unit
    return ArgumentRoles(roles, conventions)


def _named_points(names: Sequence[str]) -> dict[str, list[_Coordinate]]:
    """Group the coordinates by their point's label, keeping the points that have one of each."""
    by_label: dict[str, list[_Coordinate]] = {}
    for position, name in enumerate(names):
        if coordinate := _read_coordinate(position, name):
            by_label.setdefault(coordinate.label, []).append(coordinate)
    return {
        label: coordinates
        for label, coordinates in by_label.items()
        if sorted(each.axis for each in coordinates) == ["lat", "lon"]
    }


def _read_coordinate(position: int, name: str) -> _Coordinate | None:
    words, conventions = _words(name), dict[str, object]()
    for word in list(words):
        if unit := next((x for x in ("deg", "rad") if re.fullmatch(_UNITS[x], word)), None):
            conventions["angles"] = unit
        elif word in ("geocentric", "geographic", "geodetic"):
            conventions["latitudes"] = "geocentric" if word == "geocentric" else "geographic"
        elif word in ("west", "east"):
            conventions["west_positive"] = word == "west"
        elif word not in ("in", "of"):
            continue
        words.remove(word)
    text = "_".join(words)
    for patterns in (_COORDINATES, _ABBREVIATIONS):
        found = {axis: match for axis, x in patterns.items() if (match := re.search(x, text))}
        if len(found) == 1:
            ((axis, match),) = found.items()
            if match[0].startswith("co"):
                conventions["colatitudes"] = True
            # Fortran's xlat and ylon are only made real by their first letter.
            label = (text[: match.start()] + text[match.end() :]).replace("_", "").lstrip("xy")
            return _Coordinate(position, axis, label, conventions)
        if found:  # as in latlon1
            return None
    return None


def _shared_conventions(coordinates: Sequence[_Coordinate]) -> dict[str, object]:
    """Keep each convention that both points state alike."""
    stated = [item for each in coordinates for item in each.conventions.items()]
    points = len(coordinates) // 2
    return {
        option: value
        for option, value in stated
        if stated.count((option, value)) >= points
        and all(other == value for name, other in stated if name == option)
    }


def _event_and_station(first: str, second: str) -> tuple[Ends, tuple[str, str]]:
    """Say how sure it is which label is the event's, and give that label first."""
    if (first, second) == ("s", "e"):  # the station and the event, or the start and the end
        return "in doubt", (first, second)
    for one, other in permutations((first, second)):
        if re.fullmatch(_END, other) and re.fullmatch(f"{_START}|s|st", one):
            return "by position", (one, other)
    for one, other in permutations((first, second)):
        one_is_event = re.fullmatch(_EVENT, one) and not re.fullmatch(_EVENT, other)
        other_is_station = re.fullmatch(_STATION, other) and not re.fullmatch(_STATION, one)
        if one_is_event or other_is_station or (one, other) in _EVENT_AND_STATION:
            return "stated", (one, other)
    numbers = [re.findall(r"\d+", label) for label in (first, second)]
    if all(numbers) and int(numbers[0][0]) > int(numbers[1][0]):
        return "by position", (second, first)
    return "by position", (first, second)
