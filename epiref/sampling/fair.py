"""Fair samples: both points uniform by area on the ellipsoid, given that the pair is inside.

Two exact rejection samplers cover every shape of domain. One shoots lines by the direct problem,
which is the cheaper and brings the truth with it. The other fills a box of coordinates, for
domains that most shots would leave.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Pairs, wrap
from epiref.errors import EpirefError
from epiref.sampling.space import Lines, Space

Sampler = Callable[[Space, Generator, int], Lines]
PROBES = 7  # not 2, 3 or 4, which a result's shape could match by chance
_LEAST_YIELD = 1e-3
_MOST_AT_ONCE = 1 << 17


def generator(seed: int, purpose: str, number: int = 0) -> Generator:
    """Random numbers that depend on these three alone, and so not on who draws them, or when."""
    return np.random.default_rng([number, int.from_bytes(purpose.encode()), seed])


def fair_lines(space: Space, rng: Generator, count: int, *, stratified: bool = False) -> Lines:
    """`stratified` lines are as fair, but spread more evenly than chance would spread them.

    They also come in order, which lets the processor foresee the branches in sines and cosines:
    both the reference and the formula then run about a tenth faster.
    Only all of them together are fair, and the first few are not.
    """
    sampler, share = best_sampler(space)
    side = int(count**0.25) if stratified and sampler is _shoot else 0
    parts = [_shoot(space, rng, side**4, side)] if side else []
    lacking = count - sum(part.size for part in parts)
    while lacking > 0:
        parts.append(sampler(space, rng, min(int(lacking / share * 1.005) + 64, _MOST_AT_ONCE)))
        lacking -= parts[-1].size
    lines = parts[0] if len(parts) == 1 else Lines.join(parts)
    return space.with_random_depths(lines.take(slice(count)), rng)


def probes(space: Space) -> Lines:
    """A few ordinary pairs, always the same, on which to learn how a function is called."""
    return fair_lines(space, generator(0, "probe"), PROBES)


@lru_cache(maxsize=256)
def best_sampler(space: Space) -> tuple[Sampler, float]:
    """The sampler that wastes least, and the share of its tries that it keeps.

    Raises:
        EpirefError: when the space is empty.
    """
    if space.distances[0] <= space.distances[1] and space.latitudes[0] <= space.latitudes[1]:
        for tries in (4096, 65536):
            shot = _shoot(space, generator(0, "pilot"), tries).size / tries
            if shot > 0.3:
                return _shoot, shot
            boxed = _fill_box(space, generator(0, "pilot"), tries).size / tries
            if max(shot, boxed) > (0.02 if tries == 4096 else _LEAST_YIELD):
                return (_shoot, shot) if shot > boxed else (_fill_box, boxed)
    raise EpirefError(f"empty domain: no pair, or too few to sample, has {space.domain}")


@lru_cache(maxsize=4)
def _cells(side: int) -> Floats:
    """The corner of each cell of a grid in four dimensions. A row for each dimension."""
    return np.indices([side] * 4, dtype=float).reshape(4, -1)


def _shoot(space: Space, rng: Generator, count: int, side: int = 0) -> Lines:
    """Around point 1 the element of area is m ds dα, where m is the reduced length.

    Lengths are drawn as on the sphere of the ellipsoid's flattest place, whose m is never the
    smaller (Sturm's comparison theorem), and thinned to the true m. With a `side`, one line is
    tried in each cell of a grid of latitude, azimuth, length and longitude.
    """

    def uniform(axis: int, low: float, high: float, rows: Ints | None = None) -> Floats:
        values = rng.random(count if rows is None else len(rows))
        if side:
            values += _cells(side)[axis] if rows is None else _cells(side)[axis][rows]
        values *= (high - low) / (side or 1)
        values += low
        return values

    ellipsoid = space.ellipsoid
    radius_km = ellipsoid.a_km**2 / ellipsoid.b_km
    west, width = space.domain.longitudes
    south, north = np.sin(np.radians(space.latitudes))
    near, far = np.sin(np.array(space.distances) / (2 * radius_km)) ** 2
    sin_lat, azimuth = uniform(0, south, north), uniform(1, -180, 180)
    angle = 2 * np.arcsin(np.sqrt(uniform(2, near, far)))

    chance = ((1 - ellipsoid.e2) / (1 - ellipsoid.e2 * sin_lat**2)) ** 2
    luck = rng.random(count)
    # By the same theorem, up to 2.8 radians the thinning is under 10 e², so most draws skip it.
    close = np.flatnonzero((luck > chance * (1 - 12 * ellipsoid.e2 - 1e-4)) | (angle > 2.8))
    chance[close] *= _thinning(ellipsoid, radius_km, sin_lat[close], azimuth[close], angle[close])
    kept = np.flatnonzero(luck < chance)
    lat, azimuth = np.degrees(np.arcsin(sin_lat[kept])), azimuth[kept]
    distance_km = angle[kept] * radius_km
    lon = uniform(3, 0, width, kept)
    lon += west
    lon = wrap(lon) if west + width > 180 else lon
    pairs, back = reference.direct(ellipsoid, lat, lon, azimuth, distance_km)
    lines = Lines.of(pairs, reference.Geodesics(distance_km, azimuth, back))

    inside = space.holds(lines)
    # A line longer than πb may have passed the cut locus, and then is not the shortest.
    long = np.flatnonzero(distance_km > np.pi * ellipsoid.b_km)
    shortest_km = reference.inverse(ellipsoid, pairs.take(long)).distance_km
    inside[long] &= shortest_km > distance_km[long] - reference.RESOLUTION_KM / 4
    return lines if inside.all() else lines.take(inside)


def _thinning(
    ellipsoid: Ellipsoid, radius_km: float, sin_lat: Floats, azimuth_deg: Floats, angle: Floats
) -> Floats:
    """The reduced length over the sphere's, to first order in the flattening.

    That leaves the density right to about f², so single precision is enough.
    """
    sin_lat, alpha, angle = (x.astype(np.float32) for x in (sin_lat, azimuth_deg, angle))
    sin_beta = sin_lat * (1 - ellipsoid.f) / np.sqrt(1 - ellipsoid.e2 * sin_lat**2)
    north = np.sqrt(np.maximum(1 - sin_beta**2, 0)) * np.cos(np.radians(alpha))
    k2 = ellipsoid.second_e2 * (sin_beta**2 + north**2)
    sigma1 = np.arctan2(sin_beta, north)
    tau2 = (
        sigma1 - k2 / 8 * np.sin(2 * sigma1) + angle * (radius_km / ellipsoid.b_km) / (1 + k2 / 4)
    )
    sigma2 = tau2 + k2 / 8 * np.sin(2 * tau2)
    sin1, cos1, sin2, cos2 = np.sin(sigma1), np.cos(sigma1), np.sin(sigma2), np.cos(sigma2)
    reduced = (1 + k2 / 2 * sin2**2) * cos1 * sin2 - (1 + k2 / 2 * sin1**2) * sin1 * cos2
    reduced -= cos1 * cos2 * k2 / 2 * (sigma2 - sigma1 - sin2 * cos2 + sin1 * cos1)
    on_sphere = np.maximum(np.sin(angle), 1e-9) * (radius_km / ellipsoid.b_km)
    return np.where(angle < 0.02, 1, reduced / on_sphere)


def _fill_box(space: Space, rng: Generator, count: int) -> Lines:
    """Uniform in mean latitude and in both differences, then thinned to the area at each end."""
    (south, north), (low, high) = space.latitudes, space.domain.band
    west, width = space.domain.longitudes
    mean = rng.uniform(max(low, south), min(high, north), count)
    half = min(space.lat_reach_deg, north - south) / 2 * rng.uniform(-1, 1, count)
    reach = space.lon_reach_deg(np.array([max(-south, north)]))
    lon1 = wrap(west + width * rng.random(count))
    pairs = Pairs(mean - half, lon1, mean + half, wrap(lon1 + reach * rng.uniform(-1, 1, count)))

    def area(lat_deg: Floats) -> Floats:
        lat = np.radians(np.clip(lat_deg, -90, 90))
        weight: Floats = np.cos(lat) / (1 - space.ellipsoid.e2 * np.sin(lat) ** 2) ** 2
        return weight

    widest = area(np.clip(np.zeros(1), south, north))
    kept = rng.random(count) * widest**2 < area(pairs.lat1) * area(pairs.lat2)
    return space.keep(pairs.take(kept & (abs(pairs.lat1) <= 90) & (abs(pairs.lat2) <= 90)))
