"""How code is called: its arguments' order and units, and what its result holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, cast

from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown

Quantity: TypeAlias = Literal["distance", "azimuth", "back-azimuth", "hypocentral"]
Pick: TypeAlias = int | str | None

ANGLES: tuple[Quantity, ...] = ("azimuth", "back-azimuth")
# The final azimuth is the heading on arrival at point 2: the back-azimuth, turned half round.
QUANTITIES = ("distance", *ANGLES, "final-azimuth", "hypocentral")
# `deg` and `rad` are judged as an angle at the Earth's centre; `deg-as-km` as a length.
KM_PER_UNIT = {
    "km": 1.0,
    "m": 1e-3,
    "mi": 1.609344,
    "nmi": 1.852,
    "deg": KM_PER_DEGREE,
    "rad": KM_PER_DEGREE * 180 / math.pi,
    "deg-as-km": KM_PER_DEGREE,
}
STYLES = ("scalars", "arrays", "points")
COORDINATES = ("lat1", "lon1", "lat2", "lon2")
VERTICALS = ("depth_km", "depth_m", "height_km", "height_m")
DEFAULT_TIMEOUT_S = 5.0
NO_SUCH_ITEM = "none"  # as a pick: the result has no such direction

_SHORTHANDS = {"latlon": COORDINATES, "lonlat": ("lon1", "lat1", "lon2", "lat2")}
_UNITS = {  # the default, km, is allowed too: for a direction it stands for degrees
    "distance": tuple(KM_PER_UNIT),
    "hypocentral": ("km", "m", "mi", "nmi"),
    **dict.fromkeys(ANGLES, ("deg", "rad")),
}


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

    def __post_init__(self) -> None:
        for name, joint in (("order", ","), ("longitudes", ":")):
            if isinstance(value := getattr(self, name), list | tuple):
                value = joint.join(str(part).removesuffix(".0") for part in value)
            object.__setattr__(self, name, str(value).replace(" ", ""))
        for what, value, choices in (
            ("unit", self.unit, tuple(KM_PER_UNIT)),
            ("way to call", self.call or STYLES[0], STYLES),
            ("unit of angles", self.angles, ("deg", "rad")),
            ("range of longitudes", self.longitudes, ("-180:180", "0:360")),
            ("quantity", self.quantity, QUANTITIES),
        ):
            if value not in choices:
                raise unknown(what, value, choices)
        if self.unit not in ("km", *_UNITS[self.judged]):
            raise unknown(f"unit for --quantity {self.quantity}:", self.unit, _UNITS[self.judged])
        if not 0 < self.timeout_s <= 86400:
            raise EpirefError(f"the time limit {self.timeout_s} must be over 0 s and under a day")
        if self.order not in _SHORTHANDS:
            self._check_names()
            self._check_order()

    def _check_names(self) -> None:
        if "," not in self.order:
            raise unknown("order", self.order, [*_SHORTHANDS, "or names as in lat2,lon2,lat1,lon1"])
        for name in self.names:
            if name not in (*COORDINATES, *VERTICALS):
                raise unknown("name in the order:", name, [*COORDINATES, *VERTICALS])

    def _check_order(self) -> None:
        kinds = [name.partition("_")[0] for name in self.names]
        for kind in (*kinds, *COORDINATES):
            if kinds.count(kind) != 1:
                fault = "repeats" if kind in kinds else "lacks"
                raise EpirefError(f"the order {self.order} {fault} {kind}")
        if self.judged == "hypocentral" and "depth" not in kinds:
            raise EpirefError(f"the order {self.order} lacks depth_km or depth_m")
        if self.judged != "hypocentral" and len(kinds) > len(COORDINATES):
            raise EpirefError(
                f"the order {self.order} has a depth or a height, which --quantity "
                f"{self.quantity} does not use; give --quantity hypocentral"
            )

    @property
    def judged(self) -> Quantity:
        """What the picked item is set against."""
        return "back-azimuth" if self.quantity == "final-azimuth" else cast(Quantity, self.quantity)

    @property
    def names(self) -> tuple[str, ...]:
        """The arguments, in order."""
        if self.order not in _SHORTHANDS:
            return tuple(self.order.split(","))
        if self.judged == "hypocentral":
            return (*_SHORTHANDS[self.order], "depth_km")
        return _SHORTHANDS[self.order]

    @property
    def scale(self) -> float:
        """What turns the picked item into km, or into degrees if it is a direction."""
        if self.judged in ANGLES:
            return 180 / math.pi if self.unit == "rad" else 1.0
        return KM_PER_UNIT[self.unit]

    def arguments(self, columns: Sequence[Any]) -> list[Any]:
        """The arguments for lat1, lon1, lat2, lon2, and then any depth and height in km."""
        given = dict(zip((*COORDINATES, "depth", "height"), columns, strict=False))
        arguments = []
        for name in self.names:
            kind, _, unit = name.partition("_")
            value = given[kind]
            if kind.startswith("lon") and self.longitudes == "0:360":
                value = value % 360
            if kind in COORDINATES and self.angles == "rad":
                value = value * (math.pi / 180)
            arguments.append(value * 1000 if unit == "m" else value)
        return arguments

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

    def changes(self, base: "Calling | None" = None) -> dict[str, Any]:
        """The options that differ from another's, or from the defaults, in reading order."""
        keys = ("quantity", "call", "order", "angles", "longitudes", "pick", "unit", *vars(self))
        return {k: v for k in keys if (v := getattr(self, k)) != getattr(base or Calling, k)}


def as_flags(options: dict[str, Any]) -> list[str]:
    """Keywords as the words of a command line."""
    names = ("--" + key.removesuffix("_s").replace("_", "-") for key in options)
    return [word for flag in zip(names, map(str, options.values()), strict=True) for word in flag]


def name_of(quantity: str) -> str:
    """What a sentence calls it."""
    names = {"hypocentral": "hypocentral distance", "final-azimuth": "final azimuth"}
    return names.get(quantity, quantity)
