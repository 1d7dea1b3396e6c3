"""How code is called: its arguments' order and units, and what its result holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Pairs
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown
from epiref.plugins.option_forms import STORED_FORMS
from epiref.plugins.quantities import (
    CENTRAL_ANGLE,
    DESTINATION,
    DISTANCE,
    HYPOCENTRAL,
    QUANTITIES,
    UNITS,
    Quantity,
)

Pick: TypeAlias = int | str | None

STYLES = ("scalars", "arrays", "points", "matrix")
COORDINATES = ("lat1", "lon1", "lat2", "lon2")
DEPARTURE = ("lat1", "lon1", "azimuth", "distance")  # what code for a destination takes
VERTICALS = ("depth_km", "depth_m", "height_km", "height_m")
DEFAULT_TIMEOUT_S = 5.0
NO_SUCH_ITEM = "none"  # as a pick: the result has no such direction

_SHORTHANDS = {"latlon": COORDINATES, "lonlat": ("lon1", "lat1", "lon2", "lat2")}
_DEPARTURE_SHORTHANDS = {"latlon": DEPARTURE, "lonlat": ("lon1", "lat1", "azimuth", "distance")}


class Unfit(EpirefError):
    """The code cannot be called as the options say."""


@dataclass(frozen=True, kw_only=True)
class Calling:
    """How to call a function and read its result. None is for probing to settle."""

    unit: str = "km"
    order: str = "latlon"
    call: str | None = None
    pick: int | str | None = None
    pick_azimuth: int | str | None = None
    pick_back_azimuth: int | str | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S
    angles: str = "deg"
    longitudes: str = "-180:180"
    quantity: str = "distance"
    latitudes: str = "geographic"
    west_positive: bool = False
    arg: tuple[str, ...] = ()  # each is NAME=VALUE
    link: tuple[str, ...] = ()
    build_flags: str = ""

    def __post_init__(self) -> None:
        for name, as_stored in STORED_FORMS.items():
            object.__setattr__(self, name, as_stored(getattr(self, name)))
        self._check_values()
        if self.order not in _SHORTHANDS:
            self._check_names()
            self._check_order()
        if self.judged == DESTINATION:
            self._check_destination()
        if self.call == "matrix" and not self.takes_two_points:
            raise EpirefError(
                "--call matrix gives two arrays of points, and the arguments "
                f"{','.join(self.names)} are not one point and then the other"
            )

    def _check_values(self) -> None:
        for what, value, choices in (
            ("unit", self.unit, tuple(UNITS)),
            ("way to call", self.call or STYLES[0], STYLES),
            ("unit of angles", self.angles, ("deg", "rad")),
            ("range of longitudes", self.longitudes, ("-180:180", "0:360")),
            ("kind of latitudes", self.latitudes, ("geographic", "geocentric")),
            ("quantity", self.quantity, tuple(QUANTITIES)),
        ):
            if value not in choices:
                raise unknown(what, value, choices)
        if self.unit not in ("km", *self.judged.units):
            raise unknown(f"unit for --quantity {self.quantity}:", self.unit, self.judged.units)
        if not 0 < self.timeout_s <= 86400:
            raise EpirefError(f"the time limit {self.timeout_s} must be over 0 s and under a day")
        if not isinstance(self.west_positive, bool):
            raise EpirefError(f"west_positive must be True or False, not {self.west_positive!r}")

    @property
    def _required_names(self) -> tuple[str, ...]:
        return DEPARTURE if self.judged == DESTINATION else COORDINATES

    def _check_names(self) -> None:
        if "," not in self.order:
            raise unknown("order", self.order, [*_SHORTHANDS, "or names as in lat2,lon2,lat1,lon1"])
        known = DEPARTURE if self.judged == DESTINATION else (*COORDINATES, *VERTICALS)
        for name in self.names:
            if name in known:
                continue
            if name in DEPARTURE:
                raise EpirefError(f"the order {self.order} has {name}; give --quantity destination")
            raise unknown("name in the order:", name, known)

    def _check_order(self) -> None:
        kinds = [name.partition("_")[0] for name in self.names]
        for kind in (*kinds, *self._required_names):
            if kinds.count(kind) != 1:
                fault = "repeats" if kind in kinds else "lacks"
                raise EpirefError(f"the order {self.order} {fault} {kind}")
        if self.judged == HYPOCENTRAL and "depth" not in kinds:
            raise EpirefError(f"the order {self.order} lacks depth_km or depth_m")
        if self.judged != HYPOCENTRAL and len(kinds) > len(self._required_names):
            raise EpirefError(
                f"the order {self.order} has a depth or a height, which --quantity "
                f"{self.quantity} does not use; give --quantity hypocentral"
            )

    def _check_destination(self) -> None:
        if len(set(self.point_picks) - {""}) != 2 or len(self.point_picks) != 2:
            raise EpirefError(
                f"--pick {self.pick}: a destination is two items, the latitude and then the "
                "longitude, as in --pick lat2,lon2 or --pick 1,0"
            )
        if {self.pick_azimuth, self.pick_back_azimuth} - {None, NO_SUCH_ITEM}:
            raise EpirefError("with --quantity destination only the point is judged, no azimuth")

    @property
    def judged(self) -> Quantity:
        """What the picked item is set against."""
        return QUANTITIES[self.quantity].recorded_as

    @property
    def given_quantity(self) -> Quantity:
        """The picked item as the code gives it, which may be a variant of the judged quantity."""
        return CENTRAL_ANGLE if self.angular else QUANTITIES[self.quantity]

    @property
    def places(self) -> tuple[str, ...]:
        """The arguments in order, with `_` for one that is no coordinate."""
        return self.names if self.order in _SHORTHANDS else tuple(self.order.split(","))

    @property
    def gaps(self) -> tuple[int, ...]:
        """The places of each `_`."""
        return tuple(place for place, name in enumerate(self.places) if name == "_")

    def with_gaps(self, gaps: Sequence[int]) -> "Calling":
        places = list(self.names)
        for place in gaps:
            places.insert(place, "_")
        return replace(self, order=",".join(places)) if gaps or self.gaps else self

    @property
    def arg_texts(self) -> dict[str, str]:
        """What --arg gives, by name."""
        return dict(each.split("=", 1) for each in self.arg)

    @property
    def names(self) -> tuple[str, ...]:
        """The arguments that come from a pair, in order."""
        if self.order not in _SHORTHANDS:
            return tuple(name for name in self.order.split(",") if name != "_")
        if self.judged == HYPOCENTRAL:
            return (*_SHORTHANDS[self.order], "depth_km")
        if self.judged == DESTINATION:
            return _DEPARTURE_SHORTHANDS[self.order]
        return _SHORTHANDS[self.order]

    @property
    def angular(self) -> bool:
        """Whether it gives a distance that is an angle at the Earth's centre, and not a length."""
        return self.judged == DISTANCE and self.unit in ("deg", "rad")

    @property
    def scale(self) -> float:
        """What turns the picked item into km, or into degrees if it is a direction."""
        if self.judged.is_direction:
            return 180 / math.pi if self.unit == "rad" else 1.0
        return 1.0 if self.judged == DESTINATION else UNITS[self.unit].km

    @property
    def point_picks(self) -> tuple[Pick, ...]:
        """The items that hold a destination's latitude and its longitude."""
        if self.pick is not None:
            return tuple(parse_pick(part.strip()) for part in str(self.pick).split(","))
        return (0, 1) if self.names.index("lat1") < self.names.index("lon1") else (1, 0)

    @property
    def needs_ellipsoid(self) -> bool:
        """Whether the arguments for a pair depend on the reference's ellipsoid."""
        return self.latitudes == "geocentric" or self.judged == DESTINATION

    def arguments(self, columns: Sequence[Any], ellipsoid: Ellipsoid = WGS84) -> list[Any]:
        """The arguments for lat1, lon1, lat2, lon2, and then any depth and height in km."""
        given = dict(zip((*COORDINATES, "depth", "height"), columns, strict=False))
        if self.judged == DESTINATION:
            given |= self._azimuth_and_distance(Pairs(*columns[:4]), ellipsoid)
        return [self._as_taken(x, given[x.partition("_")[0]], ellipsoid) for x in self.names]

    def _azimuth_and_distance(self, pairs: Pairs, ellipsoid: Ellipsoid) -> dict[str, Any]:
        """The true ones: in degrees from 0 to 360, and in the code's unit."""
        geodesics = reference.inverse(ellipsoid, pairs)
        km = geodesics.distance_km
        if self.unit in ("deg", "rad"):
            km = np.degrees(reference.central_angle_rad(ellipsoid, pairs)) * KM_PER_DEGREE
        return {"azimuth": geodesics.azimuth_deg % 360, "distance": km / UNITS[self.unit].km}

    def _as_taken(self, name: str, value: Any, ellipsoid: Ellipsoid) -> Any:
        """One argument, by the code's conventions."""
        if name.startswith("lat") and self.latitudes == "geocentric":
            value = np.degrees(ellipsoid.geocentric_rad(np.radians(value)))
        if name.startswith("lon") and self.west_positive:
            value = 0 - value  # a plain minus would turn 0.0 into -0.0
        if name.startswith("lon") and self.longitudes == "0:360":
            value = value % 360
        if name in (*COORDINATES, "azimuth") and self.angles == "rad":
            value = value * (math.pi / 180)
        return value * 1000 if name.endswith("_m") else value

    @property
    def points(self) -> list[slice | int]:
        """Which arguments go together, for code that takes two points."""
        places = [i for i, name in enumerate(self.names) if name in COORDINATES]
        if len(self.names) == 6 and places == [0, 1, 3, 4]:
            return [slice(0, 3), slice(3, 6)]
        return [
            slice(i, i + 2) if i in places else i
            for i in range(len(self.names))
            if i not in places[1::2]
        ]

    @property
    def takes_two_points(self) -> bool:
        """Whether the arguments fall into two groups, of which each is one point."""
        groups = [self.names[group] for group in self.points]
        return len(groups) == 2 and any({"lat1", "lon1"} <= set(group) for group in groups)

    def non_default_options(self) -> dict[str, Any]:
        return self.changes()

    def changes(self, base: "Calling | None" = None) -> dict[str, Any]:
        """The options that differ from another's, or from the defaults, in reading order."""
        taken = ("call", "order", "angles", "latitudes", "west_positive", "longitudes")
        keys = ("quantity", *taken, "pick", "unit", *vars(self))
        return {k: v for k in keys if (v := getattr(self, k)) != getattr(base or Calling, k)}


def parse_pick(text: str | None) -> Pick:
    """An index if the text is a whole number, and otherwise a key."""
    return int(text) if text and text.removeprefix("-").isdecimal() else text


def as_flags(options: dict[str, Any]) -> list[str]:
    """Keywords as the words of a command line. A switch is a bare flag, and a tuple repeats one."""
    words = []
    for key, value in options.items():
        flag = "--" + key.removesuffix("_s").replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not False:
            for each in value if isinstance(value, tuple) else [value]:
                words += [flag, str(each)]
    return words
