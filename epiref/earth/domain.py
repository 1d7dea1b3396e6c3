"""Domains: sets of pairs of points, limited by distance, mean latitude, region or a list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epiref.earth.angles import within_range
from epiref.earth.lengths import parse_length_km
from epiref.earth.pairs import Floats, Mask, Pairs, checked_pairs, floats_in_range, wrap
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError

SLACK = 1e-9  # km or degrees: the width given to a range whose two ends are equal


@dataclass(frozen=True, kw_only=True)
class Domain:
    """The pairs of points that meet every limit given. A domain with no limit is the globe.

    Attributes:
        min_distance_km, max_distance_km: limits on the geodesic distance.
        mean_lat_deg: (south, north), limits on the mean of the two latitudes.
        region: (west, east, south, north) in degrees. Both points must lie in the region,
            which crosses 180° when west is greater than east.
        pairs: an explicit list of (lat1, lon1, lat2, lon2), which an audit tests one by one.
    """

    min_distance_km: float = 0.0
    max_distance_km: float | None = None
    mean_lat_deg: tuple[float, float] | None = None
    region: tuple[float, float, float, float] | None = None
    pairs: Sequence[Sequence[float]] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        shortest = parse_length_km(self.min_distance_km, "distance")
        checked_fields: dict[str, object] = {"min_distance_km": shortest}
        if self.max_distance_km is not None:
            checked_fields["max_distance_km"] = longest = parse_length_km(
                self.max_distance_km, "distance"
            )
            if longest < shortest or longest == 0:
                raise EpirefError(f"empty domain: distance from {shortest:g} to {longest:g} km")
        if self.mean_lat_deg is not None:
            checked_fields["mean_lat_deg"] = _checked_latitudes("mean latitude", self.mean_lat_deg)
        if self.region is not None:
            checked_fields["region"] = _checked_region(self.region)
        if self.pairs is not None:
            checked_fields["pairs"] = _checked_list(self.pairs)
        for name, value in checked_fields.items():
            object.__setattr__(self, name, value)
        (south, north), (low, high) = self.latitudes, self.band
        if low > north or high < south:
            raise EpirefError(f"empty domain: no pair has {self}")

    @property
    def latitudes(self) -> tuple[float, float]:
        """The region's southern and northern edges."""
        return (self.region[2], self.region[3]) if self.region else (-90.0, 90.0)

    @property
    def longitudes(self) -> tuple[float, float]:
        """The region's western edge and its width, in degrees."""
        west, east = self.region[:2] if self.region else (-180.0, 180.0)
        return west, east - west if east > west else east - west + 360

    @property
    def band(self) -> tuple[float, float]:
        """The southern and northern limits on mean latitude."""
        return self.mean_lat_deg or (-90.0, 90.0)

    @property
    def distances(self) -> tuple[float, float]:
        """The shortest and longest distance in km. The longest is infinite if there is no limit."""
        return self.min_distance_km, self.max_distance_km or np.inf

    def holds_places(self, pairs: Pairs) -> Mask:
        """Mark the pairs that meet the limits on mean latitude and region, at any distance."""
        inside = np.ones(pairs.size, dtype=bool)
        if self.mean_lat_deg:
            inside &= _between(pairs.mean_lat, *self.mean_lat_deg)
        if self.region:
            west, east, south, north = self.region
            for lat, lon in ((pairs.lat1, wrap(pairs.lon1)), (pairs.lat2, wrap(pairs.lon2))):
                inside &= (lat >= south) & (lat <= north)
                if west < east:
                    on_antimeridian = (abs(lon) == 180) & (west == -180 or east == 180)
                    inside &= (lon >= west) & (lon <= east) | on_antimeridian
                else:
                    inside &= (lon >= west) | (lon <= east)
        return inside

    def holds(self, pairs: Pairs, distance_km: Floats) -> Mask:
        """Mark the pairs that meet every limit, given their geodesic distances."""
        return self.holds_places(pairs) & _between(distance_km, *self.distances)

    def filled_from(self, other: "Domain") -> "Domain":
        """Return this domain, with the other's limits wherever this one sets none."""
        return replace(
            self,
            min_distance_km=self.min_distance_km or other.min_distance_km,
            max_distance_km=self.max_distance_km or other.max_distance_km,
            mean_lat_deg=self.mean_lat_deg or other.mean_lat_deg,
            region=self.region or other.region,
            pairs=self.pairs or other.pairs,
        )

    def overlap(self, other: "Domain") -> "Domain | None":
        """Return the pairs that are in both domains, or None if the two at most touch."""
        distances = _shared_range(self.distances, other.distances)
        band = _shared_range(self.band, other.band)
        latitudes = _shared_range(self.latitudes, other.latitudes)
        longitudes = _shared_longitudes(self, other)
        if not (distances and band and latitudes and longitudes and _shared_range(band, latitudes)):
            return None
        return Domain(
            min_distance_km=distances[0],
            max_distance_km=distances[1] if distances[1] < np.inf else None,
            mean_lat_deg=band if self.mean_lat_deg or other.mean_lat_deg else None,
            region=(*longitudes, *latitudes) if self.region or other.region else None,
            pairs=self.pairs or other.pairs,
        )

    def within(self, other: "Domain") -> bool:
        """Say whether each limit of this domain lies inside the same limit of the other."""
        for (low, high), (other_low, other_high) in (
            (self.distances, other.distances),
            (self.band, other.band),
            (self.latitudes, other.latitudes),
        ):
            if low < other_low or high > other_high:
                return False
        (west, width), (other_west, other_width) = self.longitudes, other.longitudes
        return other_width == 360 or (west - other_west) % 360 + width <= other_width + SLACK

    def __str__(self) -> str:
        parts = [f"{len(self.pairs):,} listed pairs"] if self.pairs else []
        shortest, longest = self.min_distance_km, self.max_distance_km
        if longest and shortest:
            parts.append(f"{shortest:,.9g} to {longest:,.9g} km")
        elif longest:
            parts.append(f"up to {longest:,.9g} km")
        elif shortest:
            parts.append(f"from {shortest:,.9g} km")
        if self.mean_lat_deg:
            parts.append("mean latitude {:g}° to {:g}°".format(*self.mean_lat_deg))
        if self.region:
            parts.append("region {:g}/{:g}/{:g}/{:g}".format(*self.region))
        return ", ".join(parts) or "the globe"


def _between(values: Floats, low: float, high: float) -> Mask:
    slack = SLACK if high - low < SLACK else 0.0
    return (values >= low - slack) & (values <= high + slack)


def _shared_range(
    one: tuple[float, float], other: tuple[float, float]
) -> tuple[float, float] | None:
    """The overlap of two ranges. A single value counts only if it is the whole of either range."""
    shared = max(one[0], other[0]), min(one[1], other[1])
    return shared if shared[0] < shared[1] or shared in (one, other) else None


def _shared_longitudes(one: Domain, other: Domain) -> tuple[float, float] | None:
    """The western and eastern edges of the longitudes that two domains share."""
    narrow, wide = sorted([one, other], key=lambda domain: domain.longitudes[1])
    if narrow.region is None or wide.region is None or wide.longitudes[1] == 360:
        return (narrow.region or (-180.0, 180.0))[:2]
    (west, width), (wide_west, wide_width) = narrow.longitudes, wide.longitudes
    start = (west - wide_west) % 360  # of the narrow region, east of the wide one's western edge
    if start < wide_width and start + width > 360:
        raise EpirefError(f"{one} and {other} overlap in two parts; give a region for each part")
    if start < wide_width:
        return west, narrow.region[1] if start + width <= wide_width else wide.region[1]
    return (wide_west, narrow.region[1]) if start + width > 360 else None


def _checked_latitudes(what: str, limits: Sequence[float]) -> tuple[float, float]:
    values = floats_in_range(what, limits, -90, 90)
    if values.shape != (2,):
        raise EpirefError(f"{what} takes two numbers, south and north, not {limits!r}")
    south, north = map(float, values)
    if south > north:
        raise EpirefError(f"empty domain: {what} from {south:g} to {north:g}; give south first")
    return south, north


def _checked_region(limits: Sequence[float]) -> tuple[float, float, float, float]:
    """Check west, east, south and north, and bring the longitudes within ±180°."""
    if np.shape(limits) != (4,):
        raise EpirefError(f"a region is west, east, south and north, not {limits!r}")
    west, east = map(float, floats_in_range("longitude", limits[:2], -360, 360))
    try:
        south, north = _checked_latitudes("the region's latitude", limits[2:])
    except EpirefError as error:
        raise EpirefError(f"{error} (a region is W/E/S/N)") from None
    if east - west >= 360:
        west, east = -180.0, 180.0
    else:
        west, east = within_range(west, "longitude"), within_range(east, "longitude")
        if (east - west) % 360 == 0:
            raise EpirefError(f"empty domain: the region's west and east are both {west:g}")
    west = -180.0 if west == 180 else west
    east = 180.0 if east == -180 else east
    return west, east, south, north


def _checked_list(rows: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    table = floats_in_range("each coordinate of a listed pair", rows, -np.inf, np.inf)
    if table.size == 0:
        raise EpirefError("empty domain: the list has no pair")
    if table.ndim != 2 or table.shape[1] != 4:
        raise EpirefError("each listed pair is four numbers: lat1, lon1, lat2, lon2")
    return tuple(map(tuple, np.transpose(checked_pairs(*table.T)[0]).tolist()))


GLOBE = Domain()


def parse_distance_km(distance: str | float, what: str) -> float:
    """Read a distance as a length, or as an angle such as ``30deg`` at 111.195 km a degree."""
    if isinstance(distance, str) and distance.endswith(("deg", "°")):
        return parse_length_km(distance.removesuffix("deg").removesuffix("°"), what) * KM_PER_DEGREE
    return parse_length_km(distance, what)


def parse_distance_limits(limits: str | float | Sequence[float]) -> dict[str, Any]:
    """Read ``[MIN:]MAX``, or one or two numbers of km, as the keywords of a `Domain`."""
    ends = limits.split(":") if isinstance(limits, str) else np.atleast_1d(limits).tolist()
    if len(ends) not in (1, 2) or re.search(r"[\dgm°]\s*[-–]\s*\d", str(ends[0])):  # as in 0-300
        raise EpirefError(f"--distance {limits!r} is not [MIN:]MAX, such as 10:300")
    shortest, longest = ["", *ends][-2:]
    keywords = {"min_distance_km": parse_distance_km(shortest or 0, "--distance")}
    if longest != "" or shortest == "":
        keywords["max_distance_km"] = parse_distance_km(longest, "--distance")
    return keywords
