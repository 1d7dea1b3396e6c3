"""Fair samples: pairs in a domain whose two points are each uniform by area on the ellipsoid.

Two exact rejection samplers cover every shape of domain. One draws a start, an azimuth and a
length, and solves the direct problem, which is cheaper and gives the reference geodesic as well.
The other draws coordinates in a box, for domains that most such lines would leave.

Using each geodesic twice, mirrored or turned, would be faster. But most formulas err alike on such
a twin, so the number of samples would overstate the search.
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
PROBES = 7  # pairs. Not 2, 3 or 4, which the number of a function's results could equal by chance
_MIN_ACCEPTANCE = 1e-3
_MAX_BATCH = 1 << 17


def generator(seed: int, purpose: str, number: int = 0) -> Generator:
    """Make a random generator that depends only on the arguments, in any process, at any time."""
    return np.random.default_rng([number, int.from_bytes(purpose.encode()), seed])


def fair_lines(space: Space, rng: Generator, count: int, *, stratified: bool = False) -> Lines:
    """Draw `count` fair samples from a space.

    `stratified` samples are spread more evenly than chance would spread them. They also come in
    order, which lets the processor predict the branches in sines and cosines, so that both the
    reference and the formula run about a tenth faster. They are fair only as a whole: the first
    few are not a fair sample.
    """
    sampler, acceptance = best_sampler(space)
    parts = []
    if stratified and sampler is _sample_by_direct_problem and count > 0:
        cells_per_axis = int(count**0.25)
        parts.append(_sample_by_direct_problem(space, rng, cells_per_axis**4, cells_per_axis))
    missing = count - sum(part.size for part in parts)
    while missing > 0:
        tries = min(int(missing / acceptance * 1.005) + 64, _MAX_BATCH)
        parts.append(sampler(space, rng, tries))
        missing -= parts[-1].size
    lines = parts[0] if len(parts) == 1 else Lines.join(parts)
    return space.with_random_depths(lines.take(slice(count)), rng)


def probes(space: Space) -> Lines:
    """A few ordinary pairs, always the same, on which to learn how a function is called."""
    return fair_lines(space, generator(0, "probe"), PROBES)


@lru_cache(maxsize=256)
def best_sampler(space: Space) -> tuple[Sampler, float]:
    """Choose the sampler that wastes least, and measure the share of its tries that it accepts.

    Raises:
        EpirefError: when the space is empty.
    """
    (shortest, longest), (south, north) = space.distances, space.latitudes
    if shortest <= longest and south <= north:
        for tries, least_share in ((4096, 0.02), (65536, _MIN_ACCEPTANCE)):
            by_direct = _sample_by_direct_problem(space, generator(0, "pilot"), tries).size / tries
            if by_direct > 0.3:
                return _sample_by_direct_problem, by_direct
            in_box = _sample_in_box(space, generator(0, "pilot"), tries).size / tries
            if by_direct > max(in_box, least_share):
                return _sample_by_direct_problem, by_direct
            if in_box > least_share:
                return _sample_in_box, in_box
    raise EpirefError(f"empty domain: no pair, or too few to sample, has {space.domain}")


@lru_cache(maxsize=4)
def _grid_corners(cells_per_axis: int) -> Floats:
    """The corner of each cell of a four-dimensional grid, with a row for each dimension."""
    return np.indices([cells_per_axis] * 4, dtype=float).reshape(4, -1)


def _sample_by_direct_problem(
    space: Space, rng: Generator, count: int, cells_per_axis: int = 0
) -> Lines:
    """Try `count` lines of random start, azimuth and length, and return the accepted ones.

    Around point 1 the element of area is m ds dα, where m is the reduced length. Lengths are drawn
    as on the sphere that fits the ellipsoid's flattest place, whose m is never the smaller (Sturm's
    comparison theorem). Each line is then accepted in proportion to the true m.

    If `cells_per_axis` is given, one line is tried in each cell of a grid of latitude, azimuth,
    length and longitude.
    """

    def uniform(axis: int, low: float, high: float, rows: Ints | None = None) -> Floats:
        values = rng.random(count if rows is None else len(rows))
        if cells_per_axis:
            corners = _grid_corners(cells_per_axis)[axis]
            values += corners if rows is None else corners[rows]
        values *= (high - low) / (cells_per_axis or 1)
        values += low
        return values

    ellipsoid = space.ellipsoid
    radius_km = ellipsoid.a_km**2 / ellipsoid.b_km
    west, width = space.domain.longitudes
    south, north = np.sin(np.radians(space.latitudes))
    near, far = np.sin(np.array(space.distances) / (2 * radius_km)) ** 2
    sin_lat, azimuth = uniform(0, south, north), uniform(1, -180, 180)
    angle = 2 * np.arcsin(np.sqrt(uniform(2, near, far)))

    acceptance = ((1 - ellipsoid.e2) / (1 - ellipsoid.e2 * sin_lat**2)) ** 2
    lot = rng.random(count)
    # By the same theorem, up to 2.8 radians the true m is within 10 e² of the sphere's, so most
    # lines can be accepted without computing it.
    undecided = np.flatnonzero((lot > acceptance * (1 - 12 * ellipsoid.e2 - 1e-4)) | (angle > 2.8))
    undecided_lines = [column[undecided] for column in (sin_lat, azimuth, angle)]
    if space.draws_in_single_precision:
        undecided_lines = [column.astype(np.float32) for column in undecided_lines]
    acceptance[undecided] *= reduced_length_ratio(ellipsoid, radius_km, *undecided_lines)
    accepted = np.flatnonzero(lot < acceptance)
    lat, azimuth = np.degrees(np.arcsin(sin_lat[accepted])), azimuth[accepted]
    distance_km = angle[accepted] * radius_km
    lon = uniform(3, 0, width, accepted)
    lon += west
    if west + width > 180:
        lon = wrap(lon)
    pairs, back = reference.direct(ellipsoid, lat, lon, azimuth, distance_km)
    lines = Lines.of(pairs, reference.Geodesics(distance_km, azimuth, back))

    inside = space.holds(lines)
    # A line longer than πb may have passed the cut locus, and then is not the shortest.
    long = np.flatnonzero(distance_km > np.pi * ellipsoid.b_km)
    shortest_km = reference.inverse(ellipsoid, pairs.take(long)).distance_km
    inside[long] &= shortest_km > distance_km[long] - reference.RESOLUTION_KM / 4
    return lines if inside.all() else lines.take(inside)


def reduced_length_ratio(
    ellipsoid: Ellipsoid, radius_km: float, sin_lat: Floats, azimuth_deg: Floats, angle: Floats
) -> Floats:
    """The reduced length of a geodesic, divided by that of an equally long line on a sphere.

    `angle` is the length in radians on the sphere of `radius_km`. The series is of first order in
    the flattening. That leaves the density of samples right to about f².
    """
    sin_beta = sin_lat * (1 - ellipsoid.f) / np.sqrt(1 - ellipsoid.e2 * sin_lat**2)
    north = np.sqrt(np.maximum(1 - sin_beta**2, 0)) * np.cos(np.radians(azimuth_deg))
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


def _sample_in_box(space: Space, rng: Generator, count: int) -> Lines:
    """Try `count` pairs from a box of coordinates, and return the accepted ones.

    The mean latitude and the differences in latitude and longitude are uniform. A pair is accepted
    in proportion to the elements of area at its two points.
    """
    (south, north), (low, high) = space.latitudes, space.domain.band
    west, width = space.domain.longitudes
    mean_lat = rng.uniform(max(low, south), min(high, north), count)
    half_dlat = min(space.lat_reach_deg, north - south) / 2 * rng.uniform(-1, 1, count)
    max_dlon = space.lon_reach_deg(np.array([max(-south, north)]))
    lon1 = wrap(west + width * rng.random(count))
    pairs = Pairs(
        mean_lat - half_dlat,
        lon1,
        mean_lat + half_dlat,
        wrap(lon1 + max_dlon * rng.uniform(-1, 1, count)),
    )

    def area_element(lat_deg: Floats) -> Floats:
        lat = np.radians(np.clip(lat_deg, -90, 90))
        weight: Floats = np.cos(lat) / (1 - space.ellipsoid.e2 * np.sin(lat) ** 2) ** 2
        return weight

    largest_element = area_element(np.clip(np.zeros(1), south, north))
    accepted = rng.random(count) * largest_element**2 < area_element(pairs.lat1) * area_element(
        pairs.lat2
    )
    return space.keep(pairs.take(accepted & (abs(pairs.lat1) <= 90) & (abs(pairs.lat2) <= 90)))
