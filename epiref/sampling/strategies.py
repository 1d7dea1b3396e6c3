"""The Hypothesis strategy for pairs, which `epiref.testing` exports.

An example is five choices: its kind, and then its four coordinates, each drawn between limits
that the kind sets from those before it. A coordinate that the kind fixes is drawn too, between
equal limits. So when Hypothesis shrinks the kind to `anywhere` the pair stays as it is, and each
coordinate is then free to shrink to a round number.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from hypothesis import strategies as st

from epiref.earth.pairs import Pair, Pairs, wrap
from epiref.errors import EpirefError, unknown
from epiref.sampling.fair import best_sampler, probes
from epiref.sampling.hard import KINDS, yields
from epiref.sampling.space import Space

_TRIES = 12  # for each example, as a narrow domain turns some away


@dataclass(frozen=True)
class _Draw:
    """Coordinates that are inside a space, or near it."""

    space: Space
    draw: st.DrawFn

    def between(self, low: float, high: float) -> float:
        low, high = float(low) + 0.0, float(high) + 0.0
        return self.draw(st.floats(min(low, high), high, allow_subnormal=False)) + 0.0

    def fixed(self, value: float) -> float:
        return self.between(value, value)

    def first(self, lat: float | None = None, *, level: bool = False) -> tuple[float, float]:
        """Point 1. If point 2 will be `level` with it, it must lie in the band of mean latitude."""
        limits = np.clip(self.space.domain.band, *self.space.latitudes)
        lat = (
            self.between(*(limits if level else self.space.latitudes))
            if lat is None
            else self.fixed(lat)
        )
        west, width = self.space.domain.longitudes
        return lat, self.between(west, west + width)

    def lat2(self, lat1: float, share: float = 1.0) -> float:
        (south, north), (low, high) = self.space.latitudes, self.space.domain.band
        reach = self.space.lat_reach_deg * share
        return self.between(
            max(south, lat1 - reach, 2 * low - lat1),
            max(min(north, lat1 + reach, 2 * high - lat1), south),
        )

    def lon_reach(self, lat1: float) -> float:
        return float(self.space.lon_reach_deg(np.array(lat1)))

    def lon2(self, lat1: float, lon1: float, share: float = 1.0) -> float:
        (west, width), reach = self.space.domain.longitudes, self.lon_reach(lat1) * share
        if width < 360:
            return self.between(max(west, lon1 - reach), min(west + width, lon1 + reach))
        return self.between(-180, 180) if reach >= 180 else self.near(lon1, reach)

    def near(self, value: float, reach: float, limit: float = 540) -> float:
        return self.between(max(value - reach, -limit), min(value + reach, limit))


_Recipe = Callable[[_Draw], Pair]


def _within(share: float, draw: _Draw) -> Pair:
    lat, lon = draw.first()
    return lat, lon, draw.lat2(lat, share), draw.lon2(lat, lon, share)


def _beside(lat_deg: float, lon_deg: float, draw: _Draw) -> Pair:
    lat, lon = draw.first(level=True)
    return lat, lon, draw.near(lat, lat_deg, 90), draw.near(lon, lon_deg)


def _opposite(lon: float) -> float:
    return lon - 180 if lon > 0 else lon + 180


def _antipodal(lat_deg: float, lon_deg: float, draw: _Draw) -> Pair:
    lat, lon = draw.first()
    return lat, lon, draw.near(-lat, lat_deg, 90), draw.near(_opposite(lon), lon_deg)


def _from_pole(pole: float, draw: _Draw) -> Pair:
    lat, lon = draw.first(pole)
    return lat, lon, draw.lat2(lat), draw.lon2(lat, lon)


def _to_pole(pole: float, draw: _Draw) -> Pair:
    lat = draw.near(pole, draw.space.lat_reach_deg, 90)
    lon = draw.lon2(pole, sum(draw.space.domain.longitudes * np.array([1, 0.5])))
    return lat, lon, draw.fixed(pole), draw.lon2(pole, lon)


def _level(at: float | None, draw: _Draw) -> Pair:
    lat, lon = draw.first(at, level=True)
    return lat, lon, draw.fixed(lat), draw.lon2(lat, lon)


def _tied(lon2: Callable[[float, float, float], float], draw: _Draw) -> Pair:
    lat1, lon1 = draw.first()
    lat2 = draw.lat2(lat1)
    return lat1, lon1, lat2, draw.fixed(lon2(lat1, lon1, lat2))


def _mirrored(draw: _Draw) -> Pair:
    lat, lon = draw.first()
    return lat, lon, draw.fixed(-lat), draw.lon2(lat, lon)


def _astride(meridian: float, sign: int, share: float, draw: _Draw) -> Pair:
    lat = draw.between(*draw.space.latitudes)
    most = draw.lon_reach(lat) / 2 * share
    lon = draw.between(*sorted([sign * meridian, sign * (meridian - most)]))
    lat2 = draw.lat2(lat, share)
    return lat, lon, lat2, draw.between(*sorted([-sign * meridian, sign * (most - meridian)]))


def _whole(draw: _Draw) -> Pair:
    lat1, lon1, lat2, lon2 = (float(round(x)) for x in _within(1.0, draw))
    return lat1, lon1, lat2, lon2


def _overshooting(draw: _Draw) -> Pair:
    """Pulled back into the space, it lands on an edge."""
    lat, lon = draw.near(0, 100), draw.near(0, 200)
    return (
        _clipped(lat),
        _clipped(lon, 180),
        _clipped(draw.near(0, 100)),
        _clipped(draw.near(0, 200), 180),
    )


def _clipped(value: float, limit: float = 90.0) -> float:
    return min(max(value, -limit), limit)


_SEAM_SHARES = [(sign, share) for sign in (1, -1) for share in (1.0, 0.01)]
_RECIPES: dict[str, list[_Recipe]] = {
    "anywhere": [partial(_within, 1.0)] * 3,
    "any-length": [partial(_within, 10.0**-power) for power in (1, 2, 3, 4, 6)],
    "coincident": [partial(_beside, 0, 0)] * 2,
    "tiny": [partial(_beside, size, size) for size in (1e-2, 1e-6, 1e-10, 3e-14)],
    "antipodal": [partial(_antipodal, 0, 0)] * 2,
    "near-antipodal": [
        partial(_antipodal, *x) for x in ((2, 2), (0.5, 0.7), (0, 0.7), (1e-6, 1e-6))
    ],
    "polar": [partial(end, pole) for end in (_from_pole, _to_pole) for pole in (90.0, -90.0)],
    "equatorial": [partial(_level, 0.0)] * 2,
    "meridional": [partial(_tied, lambda a, b, c: b), partial(_tied, lambda a, b, c: _opposite(b))],
    "equal-latitudes": [partial(_level, None)] * 2,
    "antimeridian": [partial(_astride, 180.0, *x) for x in _SEAM_SHARES],
    "greenwich": [partial(_astride, 0.0, *x) for x in _SEAM_SHARES],
    "whole-degrees": [_whole],
    "ties": [
        _mirrored,
        partial(_tied, lambda a, b, c: -b),
        partial(_tied, lambda a, b, c: c),
        partial(_tied, lambda a, b, c: b + c - a),
    ],
    "edges": [_overshooting],
}
_ELASTIC = ("anywhere", "any-length", "edges")  # kinds that stay what they are when pulled inside


def pairs_in(space: Space, kind: str | None = None) -> st.SearchStrategy[Pair]:
    """Pairs inside a space: of one kind of hard geometry, or of all that it has."""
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
    return _pair(
        space, [(recipe, k in _ELASTIC or not kind) for k in kinds for recipe in _RECIPES[k]]
    )


@st.composite
def _pair(draw: st.DrawFn, space: Space, recipes: list[tuple[_Recipe, bool]]) -> Pair:
    for _ in range(_TRIES):
        recipe, elastic = recipes[draw(st.integers(0, len(recipes) - 1))]
        lat1, lon1, lat2, lon2 = Pairs.of([recipe(_Draw(space, draw))])
        for pairs in _inside(space, Pairs(lat1, wrap(lon1), lat2, wrap(lon2)), elastic):
            if pairs.size:
                return pairs.row(0)
    return probes(space).pairs.row(0) if elastic else draw(st.nothing())


def _inside(space: Space, pairs: Pairs, elastic: bool) -> Iterator[Pairs]:
    yield space.keep(pairs).pairs
    if elastic:
        lines = space.pull_in(pairs)
        yield lines.take(space.holds(lines)).pairs
