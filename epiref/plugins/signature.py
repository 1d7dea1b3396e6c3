"""How one piece of code is called: its options, who gave them, and the arguments that follow."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Pairs
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown
from epiref.plugins.calling_options import (
    DEFAULTS,
    OPTIONS,
    CallingOptions,
    Conversion,
    parse_pick,
)
from epiref.plugins.quantities import (
    CENTRAL_ANGLE,
    DESTINATION,
    DISTANCE,
    HYPOCENTRAL,
    QUANTITIES,
    UNITS,
    Quantity,
)

Pick: TypeAlias = int | str | None  # an item of a result, by index or by key
# Who gave an option. A keyword in Python counts as a flag.
OptionSource: TypeAlias = Literal["flag", "decorator", "names", "answers"]

COORDINATES = ("lat1", "lon1", "lat2", "lon2")
DEPARTURE = ("lat1", "lon1", "azimuth", "distance")  # the arguments of code for a destination
VERTICALS = ("depth_km", "depth_m", "height_km", "height_m")
NO_SUCH_ITEM = "none"  # as a pick: the result has no such direction

_SHORTHANDS = {"latlon": COORDINATES, "lonlat": ("lon1", "lat1", "lon2", "lat2")}
_DEPARTURE_SHORTHANDS = {"latlon": DEPARTURE, "lonlat": ("lon1", "lat1", "azimuth", "distance")}


class Unfit(EpirefError):
    """The code cannot be called as the options say."""


@dataclass(frozen=True, kw_only=True)
class Calling(CallingOptions):
    """A set of calling options that has been checked, and all that follows from it."""

    sources: dict[str, OptionSource] = field(default_factory=dict, compare=False)  # by option

    @classmethod
    def given_by(cls, source: OptionSource, keywords: Mapping[str, Any]) -> "Calling":
        """Make a calling from the options that someone gave. A value of None gives nothing."""
        for name in keywords:
            if name not in OPTIONS:
                raise unknown("keyword", name, OPTIONS)
        given = {name: value for name, value in keywords.items() if value is not None}
        return cls(**given, sources={name: source for name in OPTIONS if name in given})

    def overridden_by(self, other: "Calling", only: Container[str] = OPTIONS) -> "Calling":
        """Replace each option that the other calling states, even with its default value."""
        names = [name for name in OPTIONS if name in only and other.states(name)]
        sources = self.sources | {x: other.sources[x] for x in names if x in other.sources}
        return replace(self, **{name: getattr(other, name) for name in names}, sources=sources)

    def found_options(self) -> list[str]:
        """List the options that the code's names or answers have moved from their defaults."""
        changed = self.non_default_options()
        return [name for name in changed if self.sources.get(name) in ("names", "answers")]

    def states(self, name: str) -> bool:
        """Whether anyone has given an option, even at its default value."""
        return name in self.sources or getattr(self, name) != DEFAULTS[name]

    def filled_in(self, source: OptionSource, values: Mapping[str, Any]) -> "Calling":
        """Add those of these options that nobody has given."""
        return self.changed(source, {x: values[x] for x in values if not self.states(x)})

    def changed(self, source: OptionSource, values: Mapping[str, Any]) -> "Calling":
        """Set these options, whoever gave them before."""
        return replace(self, **values, sources=self.sources | dict.fromkeys(values, source))

    def without(self, *names: str) -> "Calling":
        """The same calling, as if these options had never been given."""
        sources = {name: source for name, source in self.sources.items() if name not in names}
        return replace(self, **{name: DEFAULTS[name] for name in names}, sources=sources)

    def differences_from(self, other: CallingOptions) -> dict[str, Any]:
        """The options whose values are not the other's."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: value for name, value in values.items() if value != getattr(other, name)}

    def non_default_options(self) -> dict[str, Any]:
        return self.differences_from(CallingOptions())

    def stated_options(self) -> dict[str, Any]:
        """The options that a command needs in order to call the code in this way again."""
        return {
            name: getattr(self, name)
            for name, default in DEFAULTS.items()
            if getattr(self, name) != default or self.sources.get(name) == "flag"
        }

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if option.to_stored:
                object.__setattr__(self, name, option.to_stored(getattr(self, name)))
            value = getattr(self, name)
            if option.choices and value not in (*option.choices, DEFAULTS[name]):
                raise unknown(option.choice_of, value, option.choices)
            if isinstance(DEFAULTS[name], bool) and not isinstance(value, bool):
                raise EpirefError(f"{name} must be True or False, not {value!r}")
        if not 0 < self.timeout_s <= 86400:
            raise EpirefError(f"the time limit {self.timeout_s} must be over 0 s and under a day")
        self._check_result()
        self._check_order()

    def _check_result(self) -> None:
        if self.unit not in UNITS:
            raise unknown("unit", self.unit, UNITS)
        if self.quantity not in QUANTITIES:
            raise unknown("quantity", self.quantity, QUANTITIES)
        if self.unit not in ("km", *self.judged.units):  # for a direction, the default is degrees
            raise unknown(f"unit for --quantity {self.quantity}:", self.unit, self.judged.units)
        if self.judged != DESTINATION:
            return
        picks = self.point_picks if self.pick is not None else (0, 1)
        if len(picks) != 2 or picks[0] == picks[1] or "" in picks:
            raise EpirefError(
                f"--pick {self.pick}: a destination is two items, the latitude and then the "
                "longitude, as in --pick lat2,lon2 or --pick 1,0"
            )
        if {self.pick_azimuth, self.pick_back_azimuth} - {None, NO_SUCH_ITEM}:
            raise EpirefError("with --quantity destination only the point is judged, no azimuth")

    def _check_order(self) -> None:
        if self.order not in _SHORTHANDS and "," not in self.order:
            raise unknown("order", self.order, [*_SHORTHANDS, "or names as in lat2,lon2,lat1,lon1"])
        required: tuple[str, ...] = COORDINATES
        known: tuple[str, ...] = (*COORDINATES, *VERTICALS)
        if self.judged == DESTINATION:
            required = known = DEPARTURE
        for name in [name for name in self.names if name not in known]:
            if name in DEPARTURE:
                raise EpirefError(f"the order {self.order} has {name}; give --quantity destination")
            raise unknown("name in the order:", name, known)

        kinds = [name.partition("_")[0] for name in self.names]  # depth_km and depth_m are one kind
        for kind in (*kinds, *required):
            if kinds.count(kind) != 1:
                fault = "repeats" if kind in kinds else "lacks"
                raise EpirefError(f"the order {self.order} {fault} {kind}")
        if self.judged == HYPOCENTRAL and "depth" not in kinds:
            raise EpirefError(f"the order {self.order} lacks depth_km or depth_m")
        if self.judged != HYPOCENTRAL and len(kinds) > len(required):
            raise EpirefError(
                f"the order {self.order} has a depth or a height, which --quantity "
                f"{self.quantity} does not use; give --quantity hypocentral"
            )
        if self.call == "matrix" and not self.takes_two_points:
            raise EpirefError(
                "--call matrix gives two arrays of points, and the arguments "
                f"{','.join(self.names)} are not one point and then the other"
            )

    # The result.

    @property
    def judged(self) -> Quantity:
        """The quantity that the verdict is on."""
        return QUANTITIES[self.quantity].recorded_as

    @property
    def angular(self) -> bool:
        """Whether the code gives its distance as an angle at the Earth's centre."""
        return self.judged == DISTANCE and UNITS[self.unit].degrees is not None

    @property
    def given_quantity(self) -> Quantity:
        """The picked item as the code gives it, which may be a variant of the judged quantity."""
        return CENTRAL_ANGLE if self.angular else QUANTITIES[self.quantity]

    @property
    def scale(self) -> float:
        """The factor that turns the picked item into km, or into degrees if it is a direction."""
        if self.judged.is_direction:
            return UNITS[self.unit].degrees or UNITS[self.azimuth_unit or "deg"].degrees or 1.0
        return 1.0 if self.judged == DESTINATION else UNITS[self.unit].km

    @property
    def point_picks(self) -> tuple[Pick, ...]:
        """The items that hold a destination's latitude and its longitude."""
        if self.pick is not None:
            return tuple(parse_pick(part.strip()) for part in str(self.pick).split(","))
        return (0, 1) if self.names.index("lat1") < self.names.index("lon1") else (1, 0)

    # The arguments.

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the arguments that come from a pair, in the code's order."""
        if self.order not in _SHORTHANDS:
            return tuple(name for name in self.order.split(",") if name != "_")
        if self.judged == HYPOCENTRAL:
            return (*_SHORTHANDS[self.order], "depth_km")
        if self.judged == DESTINATION:
            return _DEPARTURE_SHORTHANDS[self.order]
        return _SHORTHANDS[self.order]

    @property
    def places(self) -> tuple[str, ...]:
        """The names of all arguments in order, with `_` for any that is no coordinate."""
        return self.names if self.order in _SHORTHANDS else tuple(self.order.split(","))

    @property
    def gaps(self) -> tuple[int, ...]:
        """The positions of the arguments that are no coordinates."""
        return tuple(position for position, name in enumerate(self.places) if name == "_")

    def with_gaps(self, gaps: Sequence[int]) -> "Calling":
        """The same calling, with a `_` at each of these positions and at no other."""
        if not (gaps or self.gaps):
            return self
        places = list(self.names)
        for position in gaps:
            places.insert(position, "_")
        return replace(self, order=",".join(places))

    @property
    def arg_texts(self) -> dict[str, str]:
        """The values from --arg, by the argument's name."""
        return dict(each.split("=", 1) for each in self.arg)

    @property
    def points(self) -> list[slice | int]:
        """The arguments grouped for code that takes two points: a slice is a point."""
        positions = [i for i, name in enumerate(self.names) if name in COORDINATES]
        if len(self.names) == 6 and positions == [0, 1, 3, 4]:  # with a depth and a height
            return [slice(0, 3), slice(3, 6)]
        second_of_a_point = positions[1::2]
        return [
            slice(i, i + 2) if i in positions else i
            for i in range(len(self.names))
            if i not in second_of_a_point
        ]

    @property
    def takes_two_points(self) -> bool:
        """Whether the arguments fall into two groups, of which each is one point."""
        groups = [self.names[group] for group in self.points]
        return len(groups) == 2 and any({"lat1", "lon1"} <= set(group) for group in groups)

    def arguments(self, columns: Sequence[Any], ellipsoid: Ellipsoid = WGS84) -> list[Any]:
        """Make the code's arguments from the four coordinates, and any depth and height in km."""
        values = dict(zip((*COORDINATES, "depth", "height"), columns, strict=False))
        if self.judged == DESTINATION:
            pairs = Pairs(*columns[:4])
            geodesics = reference.inverse(ellipsoid, pairs)
            distance_km = geodesics.distance_km
            if UNITS[self.unit].degrees:
                angle_rad = reference.central_angle_rad(ellipsoid, pairs)
                distance_km = np.degrees(angle_rad) * KM_PER_DEGREE
            values["azimuth"] = geodesics.azimuth_deg % 360
            if (self.azimuth_unit or self.angles) == "rad":
                values["azimuth"] = np.radians(values["azimuth"])
            values["distance"] = distance_km / UNITS[self.unit].km
        arguments = []
        for name in self.names:
            kind, _, unit = name.partition("_")
            value = self.to_code(kind.rstrip("12"), values[kind], ellipsoid)
            arguments.append(value * 1000 if unit == "m" else value)
        return arguments

    # The conventions for coordinates.

    @property
    def _conversions(self) -> list[Conversion]:
        """The conversions that these options ask for, in the order in which they are applied."""
        asked = (OPTIONS[name].conversion for name in self.non_default_options())
        return sorted(filter(None, asked), key=lambda conversion: conversion.changes_unit)

    @property
    def needs_ellipsoid(self) -> bool:
        """Whether the arguments for a pair depend on the reference's ellipsoid."""
        return self.judged == DESTINATION or any(x.needs_ellipsoid for x in self._conversions)

    def to_code(self, kind: str, value: Any, ellipsoid: Ellipsoid = WGS84) -> Any:
        """Convert a "lat" or a "lon" from epiref's conventions to the code's."""
        for conversion in self._conversions:
            if kind in conversion.applies_to:
                value = conversion.to_code(value, ellipsoid)
        return value

    def from_code(self, kind: str, value: Any, ellipsoid: Ellipsoid) -> Any:
        """Convert a "lat" or a "lon" that the code returned to epiref's conventions."""
        for conversion in reversed(self._conversions):
            if kind in conversion.applies_to:
                value = conversion.from_code(value, ellipsoid)
        return value
