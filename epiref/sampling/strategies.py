"""The Hypothesis strategy for pairs, which `epiref.testing` exports.

An example is five choices: its kind, and then its four coordinates, each drawn between limits
that the kind sets from those before it. A coordinate that the kind fixes is drawn too, between
equal limits. So when Hypothesis shrinks the kind to `anywhere` the pair stays as it is, and each
coordinate is then free to shrink to a round number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from hypothesis import strategies as st

from epiref.earth.pairs import Pair, Pairs, wrap
from epiref.errors import EpirefError, unknown
from epiref.sampling.fair import best_sampler, probes
from epiref.sampling.hard import KINDS, yields
from epiref.sampling.space import Space

_TRIES = 12  # for each example, since some fall outside a narrow domain


@dataclass(frozen=True)
class _Coordinates:
    """Hypothesis's draws of coordinates that are inside a space, or near it."""

    space: Space
    draw: st.DrawFn

    def between(self, low: float, high: float) -> float:
        low, high = float(low) + 0.0, float(high) + 0.0  # adding 0.0 turns -0.0 into 0.0
        return self.draw(st.floats(min(low, high), high, allow_subnormal=False)) + 0.0

    def fixed(self, value: float) -> float:
        return self.between(value, value)

    def point1(
        self, lat: float | None = None, *, same_latitude: bool = False
    ) -> tuple[float, float]:
        """Draw point 1, at `lat` if that is given.

        If point 2 will have the `same_latitude`, point 1 must lie in the band of mean latitude.
        """
        if lat is not None:
            lat = self.fixed(lat)
        elif same_latitude:
            lat = self.between(*np.clip(self.space.domain.band, *self.space.latitudes))
        else:
            lat = self.between(*self.space.latitudes)
        west, width = self.space.domain.longitudes
        return lat, self.between(west, west + width)

    def lat2(self, lat1: float, share: float = 1.0) -> float:
        """Draw point 2's latitude, within a share of the largest difference that is possible."""
        (south, north), (low, high) = self.space.latitudes, self.space.domain.band
        reach = self.space.lat_reach_deg * share
        return self.between(
            max(south, lat1 - reach, 2 * low - lat1),
            max(min(north, lat1 + reach, 2 * high - lat1), south),
        )

    def lon_reach(self, lat1: float) -> float:
        return float(self.space.lon_reach_deg(np.array(lat1)))

    def lon2(self, lat1: float, lon1: float, share: float = 1.0) -> float:
        """Draw point 2's longitude, within a share of the largest difference that is possible."""
        (west, width), reach = self.space.domain.longitudes, self.lon_reach(lat1) * share
        if width < 360:
            return self.between(max(west, lon1 - reach), min(west + width, lon1 + reach))
        return self.between(-180, 180) if reach >= 180 else self.near(lon1, reach)

    def near(self, value: float, reach: float, limit: float = 540) -> float:
        return self.between(max(value - reach, -limit), min(value + reach, limit))


_Recipe = Callable[[_Coordinates], Pair]


def _anywhere(share: float, draw: _Coordinates) -> Pair:
    lat, lon = draw.point1()
    return lat, lon, draw.lat2(lat, share), draw.lon2(lat, lon, share)


def _close_together(max_dlat: float, max_dlon: float, draw: _Coordinates) -> Pair:
    lat, lon = draw.point1(same_latitude=True)
    return lat, lon, draw.near(lat, max_dlat, 90), draw.near(lon, max_dlon)


def _opposite_longitude(lon: float) -> float:
    return lon - 180 if lon > 0 else lon + 180


def _antipodal(max_dlat: float, max_dlon: float, draw: _Coordinates) -> Pair:
    lat, lon = draw.point1()
    return lat, lon, draw.near(-lat, max_dlat, 90), draw.near(_opposite_longitude(lon), max_dlon)


def _from_pole(pole: float, draw: _Coordinates) -> Pair:
    lat, lon = draw.point1(pole)
    return lat, lon, draw.lat2(lat), draw.lon2(lat, lon)


def _to_pole(pole: float, draw: _Coordinates) -> Pair:
    lat = draw.near(pole, draw.space.lat_reach_deg, 90)
    west, width = draw.space.domain.longitudes
    lon = draw.lon2(pole, west + width / 2)
    return lat, lon, draw.fixed(pole), draw.lon2(pole, lon)


def _equal_latitudes(fixed_lat: float | None, draw: _Coordinates) -> Pair:
    lat, lon = draw.point1(fixed_lat, same_latitude=True)
    return lat, lon, draw.fixed(lat), draw.lon2(lat, lon)


def _tied_longitude(lon2: Callable[[float, float, float], float], draw: _Coordinates) -> Pair:
    """Draw a pair whose lon2 is a function of lat1, lon1 and lat2."""
    lat1, lon1 = draw.point1()
    lat2 = draw.lat2(lat1)
    return lat1, lon1, lat2, draw.fixed(lon2(lat1, lon1, lat2))


def _opposite_latitudes(draw: _Coordinates) -> Pair:
    lat, lon = draw.point1()
    return lat, lon, draw.fixed(-lat), draw.lon2(lat, lon)


def _across_meridian(meridian: float, sign: int, share: float, draw: _Coordinates) -> Pair:
    """Draw a pair with a point on each side of 0° or 180°. `sign` sets the direction."""
    lat = draw.between(*draw.space.latitudes)
    max_offset = draw.lon_reach(lat) / 2 * share
    lon = draw.between(*sorted([sign * meridian, sign * (meridian - max_offset)]))
    lat2 = draw.lat2(lat, share)
    return lat, lon, lat2, draw.between(*sorted([-sign * meridian, sign * (max_offset - meridian)]))


def _whole_degrees(draw: _Coordinates) -> Pair:
    lat1, lon1, lat2, lon2 = (float(round(x)) for x in _anywhere(1.0, draw))
    return lat1, lon1, lat2, lon2


def _overshooting(draw: _Coordinates) -> Pair:
    """Draw a pair with no regard to the space, so that moving it inside puts it on an edge."""

    def point() -> tuple[float, float]:
        lat, lon = draw.near(0, 100), draw.near(0, 200)
        return min(max(lat, -90.0), 90.0), min(max(lon, -180.0), 180.0)

    return *point(), *point()


_SIGNS_AND_SHARES = [(sign, share) for sign in (1, -1) for share in (1.0, 0.01)]
_RECIPES: dict[str, list[_Recipe]] = {
    "anywhere": [partial(_anywhere, 1.0)] * 3,
    "any-length": [partial(_anywhere, 10.0**-power) for power in (1, 2, 3, 4, 6)],
    "coincident": [partial(_close_together, 0, 0)] * 2,
    "tiny": [partial(_close_together, size, size) for size in (1e-2, 1e-6, 1e-10, 3e-14)],
    "antipodal": [partial(_antipodal, 0, 0)] * 2,
    "near-antipodal": [
        partial(_antipodal, *x) for x in ((2, 2), (0.5, 0.7), (0, 0.7), (1e-6, 1e-6))
    ],
    "polar": [partial(end, pole) for end in (_from_pole, _to_pole) for pole in (90.0, -90.0)],
    "equatorial": [partial(_equal_latitudes, 0.0)] * 2,
    "meridional": [
        partial(_tied_longitude, lambda lat1, lon1, lat2: lon1),
        partial(_tied_longitude, lambda lat1, lon1, lat2: _opposite_longitude(lon1)),
    ],
    "equal-latitudes": [partial(_equal_latitudes, None)] * 2,
    "antimeridian": [partial(_across_meridian, 180.0, *x) for x in _SIGNS_AND_SHARES],
    "greenwich": [partial(_across_meridian, 0.0, *x) for x in _SIGNS_AND_SHARES],
    "whole-degrees": [_whole_degrees],
    "ties": [
        _opposite_latitudes,
        partial(_tied_longitude, lambda lat1, lon1, lat2: -lon1),
        partial(_tied_longitude, lambda lat1, lon1, lat2: lat2),
        partial(_tied_longitude, lambda lat1, lon1, lat2: lon1 + lat2 - lat1),
    ],
    "edges": [_overshooting],
}
# A pair of one of these kinds is still of that kind after it is moved inside the space.
_MOVABLE_KINDS = ("anywhere", "any-length", "edges")


def pairs_in(space: Space, kind: str | None = None) -> st.SearchStrategy[Pair]:
    """Make a strategy for pairs in a space: of one kind of hard geometry, or of every kind."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind of pair", kind, KINDS)
    if space.domain.pairs:
        inside = space.keep(Pairs.of(space.domain.pairs)).pairs
        if kind or not inside.size:
            raise EpirefError(f"no {kind or 'such'} pair can be drawn from {space.domain}")
        return st.sampled_from([inside.row(i) for i in range(inside.size)])
    best_sampler(space)  # refuses an empty space
    if kind and kind not in yields(space):
        raise EpirefError(f"the domain has no {kind} pair: {space.domain}")
    kinds = [kind] if kind else list(dict.fromkeys(["anywhere", *yields(space)]))
    recipes = [recipe for name in kinds for recipe in _RECIPES[name]]
    return _draw_pair(space, recipes, may_move=kind is None or kind in _MOVABLE_KINDS)


@st.composite
def _draw_pair(draw: st.DrawFn, space: Space, recipes: list[_Recipe], may_move: bool) -> Pair:
    """Draw a pair by one of the recipes. If `may_move`, one outside the space is moved inside."""
    for _ in range(_TRIES):
        recipe = recipes[draw(st.integers(0, len(recipes) - 1))]
        lat1, lon1, lat2, lon2 = Pairs.of([recipe(_Coordinates(space, draw))])
        pairs = Pairs(lat1, wrap(lon1), lat2, wrap(lon2))
        if space.keep(pairs).size:
            return pairs.row(0)
        if may_move:
            moved = space.pull_in(pairs)
            if space.holds(moved)[0]:
                return moved.pairs.row(0)
    return probes(space).pairs.row(0) if may_move else draw(st.nothing())
