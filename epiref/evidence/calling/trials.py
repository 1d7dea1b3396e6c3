"""Trying other ways of calling the code on a few lines, to see how well its answers then fit."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice, product
from typing import TypeVar

import numpy as np

from epiref.earth.pairs import Floats, turn_deg
from epiref.plugins.method import Method
from epiref.plugins.names import axis_named
from epiref.plugins.quantities import (
    DESTINATION,
    DIRECTIONS,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.plugins.signature import VERTICALS, Calling, Pick, Unfit
from epiref.running.answers import BatchFailed
from epiref.running.azimuth_items import values_of
from epiref.running.probing import possible_styles
from epiref.running.program import Program, ProgramCaller, Shape
from epiref.running.routine import Routine, RoutineCaller
from epiref.running.routine_needs import unwritten_reals
from epiref.running.scripts.script import Script, caller_type
from epiref.running.subject import Caller
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines, Space

_T = TypeVar("_T")

PAIRS = 23  # a count that the shape of a result is unlikely to match by chance
_MOST_LAYOUTS = 15  # all the ways to take four of six arguments
_LENGTHS = ("km", "m", "mi", "nmi")
_EPICENTRE_FIRST = ("latlon", "lonlat", "lat1,lat2,lon1,lon2", "lon1,lon2,lat1,lat2")
_STATION_FIRST = ("lat2,lon2,lat1,lon1", "lon2,lat2,lon1,lat1")
_DEPARTURES = ("latlon", "lonlat", "lat1,lon1,distance,azimuth", "lon1,lat1,distance,azimuth")


@dataclass(frozen=True)
class CallFit:
    """One way of calling the code, and how far its answers then are from the reference."""

    calling: Calling
    miss: float  # the error that three lines in four stay under, in percent or degrees
    largest: float  # in km or degrees
    longest_km: float  # of the lines


class CallTrials:
    """Trial calls of one method. Each raises `BatchFailed` if the code hangs or crashes.

    With `keeps_stated`, no trial goes against a flag, a decorator or the code's own names.
    """

    def __init__(self, method: Method, space: Space, *, keeps_stated: bool = False) -> None:
        self.method, self.given, self.keeps_stated = method, method.calling, keeps_stated
        self.space = replace(space, height_km=1.0, depths_km=(0, min(space.depths_km[1], 50) or 50))
        self._styles: dict[tuple[int, int], list[str]] = {}
        self._items: dict[tuple[object, ...], dict[Pick, Floats]] = {}

    def choices(self, option: str, values: Sequence[_T]) -> list[_T]:
        """The values of an option that may be tried: these, or only the one that is stated."""
        if self.keeps_stated and self.given.states(option):
            return [getattr(self.given, option)]
        return list(values)

    def fits(self, quantity: Quantity, colatitudes: bool) -> Iterator[CallFit]:
        """Try each order, style, item and unit in which the code might give a quantity."""
        for calling in self._callings(quantity, colatitudes):
            for style in self._possible_styles(calling):
                styled = replace(calling, call=style)
                if not self._agrees_with_names(styled):
                    continue
                if quantity == DESTINATION:
                    yield from self._destination_fits(styled)
                else:
                    yield from self.item_fits(styled)

    def item_fits(self, calling: Calling) -> Iterator[CallFit]:
        """Try each item of the result, in each unit."""
        lines = self._lines(calling)
        for position, (pick, values) in enumerate(self._values(calling, lines).items()):
            is_at_picked_position = position == (self.given.pick or 0) and isinstance(pick, str)
            if is_at_picked_position and self._given_pick_reads(values, calling, lines):
                pick = self.given.pick  # and so its name is no new flag to suggest
            for unit in self._units(calling.judged):
                yield from self._fit(replace(calling, pick=pick, unit=unit), values, lines)

    def _given_pick_reads(self, values: Floats, calling: Calling, lines: Lines) -> bool:
        """Whether a named item is also read by its position: in a named tuple, but not a dict."""
        if isinstance(self.method.function, Script | Routine):
            return True
        answers = replace(self._caller(calling), picks=(self.given.pick,))(lines.columns)
        return np.array_equal(answers.values[:, 0], values, equal_nan=True)

    def destination_fit(self, calling: Calling) -> Iterator[CallFit]:
        lines = self._lines(calling)
        return self._fit(calling, self._lengths_with_miss(calling, lines), lines)

    def _callings(self, quantity: Quantity, colatitudes: bool) -> Iterator[Calling]:
        """Yield each way of giving the arguments. Only a direction can tell east from west."""
        given = self.given
        sides = [given.west_positive]
        if quantity.is_direction:
            sides = self.choices("west_positive", [given.west_positive, not given.west_positive])
        orders, units = self._orders(quantity), self.choices("angles", ["deg", "rad"])
        for order, angles, west in product(orders, units, sides):
            calling = replace(
                given,
                quantity=given.quantity if quantity == given.judged else quantity.name,
                order=order,
                angles=angles,
                colatitudes=colatitudes,
                west_positive=west,
                unit="km",
                call=None,
                pick=None,
                pick_azimuth=None,
                pick_back_azimuth=None,
            )
            yield from self._with_gaps(calling)

    def _agrees_with_names(self, calling: Calling) -> bool:
        """Whether no latitude goes to an argument that is named as a longitude, or the reverse."""
        if not self.keeps_stated:
            return True
        if self.given.states("order"):
            return calling.places == self.given.places
        axes = [axis_named(name) for name in self.method.argument_names]
        if calling.gaps and calling.arg:  # the positions count arguments that have no name here
            return not any(axes)
        groups: list[Sequence[str]] = [[place] for place in calling.places]  # one for each argument
        if calling.call in ("points", "matrix"):
            names = calling.names
            groups = [names[x] if isinstance(x, slice) else [names[x]] for x in calling.points]
        return all(
            axis is None or place == "_" or place.startswith(axis)
            for axis, group in zip(axes, groups, strict=False)
            for place in group
        )

    def _with_gaps(self, calling: Calling) -> Iterator[Calling]:
        """Yield the calling with the user's `_`, and with `_` around a routine's likely inputs."""
        routine, usual = self.method.function, calling.with_gaps(self.given.gaps)
        if not isinstance(routine, Routine):
            yield usual
            return
        taken = []
        with suppress(Unfit):
            taken.append(list(routine.interface.coordinates(usual)))
            yield usual
        arguments = [each.name for each in routine.interface.arguments]
        for inputs in islice(combinations(self._inputs, len(calling.names)), _MOST_LAYOUTS):
            if list(inputs) not in taken:
                before_the_last = enumerate(arguments[: arguments.index(inputs[-1])])
                yield calling.with_gaps([at for at, name in before_the_last if name not in inputs])

    @cached_property
    def _shape(self) -> Shape:
        assert isinstance(self.method.function, Program)
        caller = ProgramCaller(self.method.function, self.given, ellipsoid=self.space.ellipsoid)
        return caller.probed(self._long_lines.columns).shape

    @cached_property
    def _inputs(self) -> list[str]:
        assert isinstance(self.method.function, Routine)
        return unwritten_reals(self.method.function, self.given)

    def _orders(self, quantity: Quantity) -> list[str]:
        two_points = (DISTANCE, *DIRECTIONS)
        takes_the_same = quantity in two_points and self.given.judged in two_points
        orders = [self.given.order] if takes_the_same or quantity == self.given.judged else []
        if quantity == DESTINATION:
            orders += _DEPARTURES
        elif quantity == HYPOCENTRAL:
            orders += self._orders_with_depth()
        else:
            orders += _EPICENTRE_FIRST
        if quantity.is_direction:
            orders += _STATION_FIRST
        return list(dict.fromkeys(orders))

    def _orders_with_depth(self) -> Iterator[str]:
        """Yield the likely orders with a depth. A parameter's name, as `depth_m`, is believed."""
        named = self.method.argument_names
        depths = [name for name in VERTICALS[:2] if name in named] or VERTICALS[:2]
        heights = [name for name in VERTICALS[2:] if name in named] or VERTICALS[2:]
        points = [("lat1,lon1", "lat2,lon2"), ("lon1,lat1", "lon2,lat2")]
        for (event, station), depth, height in product(points, depths, [*heights, ""]):
            for parts in (
                [event, depth, station, height],
                [event, station, depth, height],
                [station, height, event, depth],
            ):
                yield ",".join(filter(None, parts))

    def _possible_styles(self, calling: Calling) -> list[str | None]:
        if isinstance(self.method.function, Program | Routine):
            return [None]
        counts = len(calling.names), len(calling.points)
        if counts not in self._styles:
            self._styles[counts] = possible_styles(self.method.function, calling)
        if "points" in self._styles[counts] and calling.takes_two_points:
            return [*self._styles[counts], "matrix"]
        return [*self._styles[counts]]

    def _units(self, quantity: Quantity) -> list[str]:
        is_stated = self.keeps_stated and self.given.states("unit")
        if is_stated and quantity.is_direction == self.given.judged.is_direction:
            return [self.given.unit] if self.given.unit in ("km", *quantity.units) else []
        if quantity.is_direction:
            return ["km", "rad"]  # the default stands for degrees
        if quantity == HYPOCENTRAL:
            return list(_LENGTHS)
        return list(dict.fromkeys([*_LENGTHS, "deg", "rad", self.given.unit]))

    @cached_property
    def _long_lines(self) -> Lines:
        return fair_lines(self.space, generator(0, "hint"), PAIRS)

    @cached_property
    def short_lines(self) -> Lines:
        if lengths_km(self.space):
            lines = short_lines(self.space, 0, 512, 0, 512)
            lines = lines.take(lines.distance_km > lines.distance_km.max(initial=0) / 5)
            if lines.size >= PAIRS:
                return lines.take(np.linspace(0, lines.size - 1, PAIRS).astype(int))
        return self._long_lines

    def _lines(self, calling: Calling) -> Lines:
        """Choose short lines for a length, where rough formulas are right, and else long ones."""
        lines = self._long_lines if calling.judged.is_direction else self.short_lines
        if "height" in calling.order:
            return lines
        return lines._replace(height_km=np.zeros(lines.size))

    def _caller(self, calling: Calling) -> Caller:
        function, ellipsoid = self.method.function, self.space.ellipsoid
        if isinstance(function, Program):
            return ProgramCaller(function, calling, ellipsoid=ellipsoid, shape=self._shape)
        if isinstance(function, Routine):
            return RoutineCaller(function, calling, ellipsoid=ellipsoid)
        return caller_type(function)(
            function, calling.call or "", calling, ellipsoid=ellipsoid, splits=False
        )

    def _values(self, calling: Calling, lines: Lines) -> dict[Pick, Floats]:
        """Get each item of the result. The code is called only once for the same arguments."""
        arguments = np.array(calling.arguments(lines.columns, self.space.ellipsoid))
        key = (
            calling.call,
            calling.gaps,
            calling.judged == self.given.judged,
            str(calling.points),
            arguments.tobytes(),
        )
        if key not in self._items:
            plain = replace(calling, unit="km")  # or geopy's result would be read in the unit
            caller, pick = self._caller(plain), self.given.pick
            if self.keeps_stated and pick is not None and calling.judged == self.given.judged:
                answers = replace(caller, picks=(pick,))(lines.columns)
                self._items[key] = {pick: answers.values[:, 0]}
            else:
                self._items[key] = values_of(caller, lines.columns)
        return self._items[key]

    def _destination_fits(self, calling: Calling) -> Iterator[CallFit]:
        """Try each item and unit, but only where a line of no length gives back its start."""
        lines = self._lines(calling)
        zeros = np.zeros(lines.size)
        still = lines._replace(lat2=lines.lat1, lon2=lines.lon1, distance_km=zeros)
        picks = _point_picks(self._caller(calling).items(still.columns), self.given)
        sides = self.choices("west_positive", [False, True])
        for pick in self.choices("pick", picks) if self.given.judged == DESTINATION else picks:
            picked = replace(calling, pick=pick)
            if np.mean(self._lengths_with_miss(picked, still) < 0.1) < 0.75:
                continue
            for unit, west in product(self._units(DESTINATION), sides):
                yield from self.destination_fit(replace(picked, unit=unit, west_positive=west))

    def _lengths_with_miss(self, calling: Calling, lines: Lines) -> Floats:
        answers = self._caller(calling)(lines.columns)
        if answers.stuck:
            raise BatchFailed(answers.reasons[max(answers.reasons)])
        return answers.values[:, 0]

    def _fit(self, calling: Calling, values: Floats, lines: Lines) -> Iterator[CallFit]:
        """Yield how well some values fit the reference, unless too many lines have no answer."""
        answered = np.isfinite(values)
        if not lines.size or answered.mean() < 0.75:
            return
        right = calling.given_quantity.reference(lines, self.space.ellipsoid)[answered]
        with np.errstate(all="ignore"):
            error = values[answered] * calling.scale - right
            if calling.judged.is_direction:
                misses = error = turn_deg(error)
            else:
                misses = 100 * error / np.maximum(right, 1e-10)
        miss = float(np.sort(abs(misses))[3 * (len(misses) - 1) // 4])
        yield CallFit(calling, miss, float(abs(error).max()), float(lines.distance_km.max()))


def _point_picks(items: list[Pick], given: Calling) -> list[Pick]:
    """List the ways in which these items may hold a latitude and a longitude."""
    lats = [item for item in items if str(item).lower().startswith("lat")]
    lons = [item for item in items if str(item).lower().startswith("lon")]
    picks: list[Pick] = [f"{lat},{lon}" for lat, lon in product(lats, lons)]
    if {0, 1} <= set(items):
        picks += [None, "0,1", "1,0"]
    if items and given.judged == DESTINATION:
        picks.append(given.pick)
    return list(dict.fromkeys(picks))
