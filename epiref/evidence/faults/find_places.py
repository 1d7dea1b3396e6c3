"""Finding the places where faulty pairs gather.

`groups` asks this of breaches and missing answers, and `causes` of the error that its model leaves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.faults.smoothness import is_smooth
from epiref.plugins.quantities import Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import (
    HEADINGS,
    HEMISPHERES,
    NEAR_POINT_DEG,
    PLACES,
    SEAMS,
    AroundPoints,
    FittedPlace,
    LengthRange,
    NamedPlace,
    Place,
    Point,
    Scatter,
    anywhere,
    away_deg,
    count_special_places,
    is_ordinary,
    length_decades,
    likelihoods,
)
from epiref.search.record import Record

_MAX_PLACES, _MAX_POINTS = 6, 4
_MIN_FAULTS = 3  # fewer pairs than this say nothing of a place
_MIN_RATE_RATIO = 4  # of the rate of faults in a place, to that on lines of like length elsewhere
_MIN_PAIRS_TO_FIT = 8  # of the census: faulty inside a fitted place, and sound outside it
_MAX_CHANCE = 1e-4  # that every fault would fall in one hemisphere or direction by accident
_ROUND_LENGTHS = np.array([1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10])
_METRE_KM = 0.001  # shorter lines are a named place already
# Coincident points and antipodes lie in these too. An arccosine fails at both, and that is no
# reason to name one of these.
_PLACES_OF_BOTH_ENDS = (
    NamedPlace.ALONG_MERIDIAN,
    NamedPlace.EQUAL_LATITUDES,
    NamedPlace.OPPOSITE_LATITUDES,
)


@dataclass
class WeightedPairs:
    """Graded pairs, each marked as faulty or sound."""

    graded: Graded
    # How many of the panel's pairs each stands for. One that the search picked out has weight 0.
    weight: Floats
    faulty: Mask

    def take(self, kept: Mask) -> "WeightedPairs":
        return WeightedPairs(self.graded.take(kept), self.weight[kept], self.faulty[kept])

    def outside(self, clusters: Sequence["Cluster"]) -> "WeightedPairs":
        """Keep the pairs that lie in none of the clusters' places."""
        kept = np.ones(self.graded.size, dtype=bool)
        for cluster in clusters:
            kept &= ~cluster.place.contains(self.graded.lines)
        return self.take(kept)

    def fault_rate(self, among: Mask) -> float:
        """The share of some pairs, by weight, that are faulty."""
        return float(self.weight[among & self.faulty].sum() / max(self.weight[among].sum(), 1e-9))

    def best_example(self, among: Mask) -> Graded:
        """Pick a large fault in plain geometry, from those that a network is likeliest to meet."""
        faults = self.graded.take(among & self.faulty)
        likelihood = likelihoods(faults.lines)
        faults = faults.take(likelihood == likelihood.min())
        size = np.nan_to_num(abs(faults.error))
        large = size >= size.max() / 10
        faults, size = faults.take(large), size[large]
        return faults.at(int(np.lexsort((-size, count_special_places(faults.lines)))[0]))


class Cluster(NamedTuple):
    """A place where faults gather, and one of those faults."""

    place: Place
    example: Graded


def locate_faults(record: Record, quantity: Quantity, pairs: WeightedPairs) -> list[Cluster]:
    """Find where faults gather: around points, which takes calls to the code, then by geometry."""
    clusters = _find_around_points(record, quantity, pairs)
    smooth = partial(is_smooth, record, quantity)
    return clusters + _find_by_geometry(pairs.outside(clusters), smooth)


def locate_residual(pairs: WeightedPairs) -> list[Cluster]:
    """Find where the fitted causes leave an error, without calling the code.

    One small place around a point is taken if it has nine tenths of the faulty pairs, unless
    they all cross one meridian: in a narrow band of latitude, those too lie around a point.
    """
    if not pairs.faulty.any():
        return []
    faults = pairs.graded.take(pairs.faulty)
    if any(seam.contains(faults.lines).all() for seam in SEAMS):
        return _find_by_geometry(pairs)
    places = [_place_around(faults.at(row), faults.lines) for row in range(min(faults.size, 16))]
    fullest = max(places, key=lambda place: place.contains(faults.lines).sum())
    inside = fullest.contains(pairs.graded.lines)
    is_small = pairs.weight[inside].sum() < 0.2 * pairs.weight.sum()
    if is_small and (inside & pairs.faulty).sum() >= max(_MIN_FAULTS, 0.9 * faults.size):
        return [Cluster(fullest, pairs.best_example(inside))]
    return _find_by_geometry(pairs)


def extent_of_rest(pairs: WeightedPairs, *, besides_places: bool) -> LengthRange | Scatter:
    """Find what can be said of the faults that gather in no place."""
    lines = pairs.graded.lines
    plain_faults = pairs.faulty & (pairs.weight > 0) & (count_special_places(lines) == 0)
    if besides_places and plain_faults.sum() < _MIN_FAULTS:
        return Scatter.ELSEWHERE
    if pairs.fault_rate(anywhere(lines)) > 0.5:
        return Scatter.MOST_LINES
    km = lines.distance_km[pairs.faulty]
    if km.min() < 0.01 and km.max() > 0.9 * lines.distance_km.max():
        return Scatter.SHORT_AND_LONG
    return LengthRange(km.min(), km.max())


def same_fault_test(
    record: Record, quantity: Quantity, example: Graded
) -> Callable[[Graded], Mask]:
    """Make a test for an example's fault: as severe, and with at least half of its error."""
    frame, error = record.tally(quantity).frame, abs(example.error[0])
    if np.isnan(error):
        return lambda graded: np.isnan(graded.error)
    severity = frame.severities(example)[0]
    return lambda graded: (frame.severities(graded) >= severity) & (abs(graded.error) >= error / 2)


def _find_by_geometry(
    pairs: WeightedPairs, smooth: Callable[[Place, Graded], bool] | None = None
) -> list[Cluster]:
    """Find the fitted and named places in which faults are far commoner than elsewhere.

    A fitted place goes first, so that a fault of all short lines is not put down to a few of them.
    A place is passed over if `smooth` says of its faults that they go on outside it.
    """
    lines = pairs.graded.lines
    in_named = {place: place.contains(lines) for place in PLACES}
    remaining, ordinary = np.ones(lines.size, dtype=bool), is_ordinary(lines)
    found: dict[Place, Mask] = {}
    passed_over: list[Place] = []
    rounds = 0
    while rounds < _MAX_PLACES:
        place: Place | None = _fit_place(pairs.take(remaining & ordinary))
        if place is None or place in passed_over:
            place = _worst_named_place(pairs, in_named, remaining & (pairs.weight > 0))
        if place is None:
            break
        inside = place.contains(lines)
        if smooth and smooth(place, pairs.graded.take(remaining & inside & pairs.faulty)):
            passed_over.append(place)
            in_named = {named: rows for named, rows in in_named.items() if named != place}
            continue
        rounds += 1
        # A place that was found earlier is dropped if this one contains all of its faults.
        faults_outside = pairs.faulty & ~inside
        found = {earlier: rows for earlier, rows in found.items() if (rows & faults_outside).any()}
        found[place] = remaining & inside
        remaining &= ~inside
    return [Cluster(place, pairs.best_example(rows)) for place, rows in found.items()]


def _worst_named_place(
    pairs: WeightedPairs, in_named: dict[NamedPlace, Mask], among: Mask
) -> NamedPlace | None:
    """Choose the place with nearly the most faults, from those with nearly the highest rate."""
    lines = pairs.graded.lines
    decade = length_decades(lines)
    # If ordinary lines fail too, a special place is named only if it fails as a rule.
    ordinary_fail = (among & (count_special_places(lines) < 1) & pairs.faulty).sum() >= _MIN_FAULTS
    to_antipode_km = away_deg(-lines.lat1, lines.lon1 + 180, lines.lat2, lines.lon2) * KM_PER_DEGREE
    at_either_end = np.minimum(lines.distance_km, to_antipode_km) < _METRE_KM
    rates, weights = {}, {}
    for place, inside in in_named.items():
        here = among & inside
        if place in _PLACES_OF_BOTH_ENDS and at_either_end[here & pairs.faulty].all():
            continue
        rate = pairs.fault_rate(here)
        fails_often = rate > (0.5 if place in HEMISPHERES else 0.3)
        if not (fails_often or ordinary_fail or place in HEMISPHERES or place in SEAMS):
            fails_often = bool((here & pairs.faulty).sum() >= _MIN_FAULTS)
        if fails_often and _stands_out(pairs, here, among & ~inside, decade):
            rates[place], weights[place] = rate, pairs.weight[here & pairs.faulty].sum()
    if not rates:
        return None
    # The order is reversed so that, of two places that tie, the rarer is chosen.
    frequent = [place for place in reversed(rates) if rates[place] >= 0.7 * max(rates.values())]
    most = max(weights[place] for place in frequent)
    fullest = [place for place in frequent if weights[place] >= 0.97 * most]
    return max(fullest, key=lambda place: (rates[place], weights[place]))


def _stands_out(pairs: WeightedPairs, here: Mask, elsewhere: Mask, decade: Ints) -> bool:
    """Tell whether a place has far more faults than lines of the same lengths have elsewhere."""
    tried, failed = (
        np.bincount(decade[among], pairs.weight[among], 9)
        for among in (elsewhere, elsewhere & pairs.faulty)
    )
    rate = np.where(tried > 0, failed / np.maximum(tried, 1e-9), pairs.fault_rate(elsewhere))
    expected = (pairs.weight * rate[decade])[here].sum()
    observed = pairs.weight[here & pairs.faulty].sum()
    return bool(tried.any() and observed > _MIN_RATE_RATIO * expected)


def _fit_place(pairs: WeightedPairs) -> FittedPlace | None:
    """Fit a greatest length, a direction or both to the faults among some ordinary lines."""
    lines, faulty, weighted = pairs.graded.lines, pairs.faulty, pairs.weight > 0
    if (faulty & weighted).sum() < _MIN_PAIRS_TO_FIT:
        return None
    limit_km = _length_limit_km(lines.distance_km, weighted, faulty)
    short = lines.distance_km < limit_km
    if limit_km <= _METRE_KM or (short & faulty & weighted).sum() < _MIN_PAIRS_TO_FIT:
        return None
    if limit_km == np.inf:
        heading = _smallest_with_all_faults(list(HEADINGS), pairs.take(short))
        return FittedPlace(limit_km, heading) if heading else None
    short &= lines.distance_km > limit_km / 10  # far shorter lines may fail in any direction
    within = _smallest_with_all_faults([*HEADINGS, *HEMISPHERES], pairs.take(short))
    return FittedPlace(limit_km, within)


def _length_limit_km(distance_km: Floats, weighted: Mask, faulty: Mask) -> float:
    """Find a round length at which the faults of the shortest lines end, or else infinity."""
    lengths = np.sort(np.maximum(distance_km[faulty], _METRE_KM / 2))
    # Faults on lines ten times as long, with none between, are a separate matter.
    gaps = np.flatnonzero(lengths[1:] > 10 * lengths[:-1])
    longest = lengths[gaps[0]] if len(gaps) else lengths[-1]
    choices = _ROUND_LENGTHS * 10 ** np.floor(np.log10(longest))
    limit = float(choices[choices > longest][0])
    shortest_fail = lengths[0] <= max(limit / 10, 1.5 * max(distance_km.min(), _METRE_KM))
    sound_beyond = weighted & ~faulty & (distance_km >= 1.5 * limit)
    return limit if shortest_fail and sound_beyond.sum() >= _MIN_PAIRS_TO_FIT else np.inf


def _smallest_with_all_faults(places: list[NamedPlace], pairs: WeightedPairs) -> NamedPlace | None:
    """Choose the place with the fewest lines that contains every fault, and not by chance."""
    lines, faulty, weighted = pairs.graded.lines, pairs.faulty, pairs.weight > 0
    # Pairs of the search may descend from one another, so they count once in each square degree.
    squares = np.unique(np.round([lines.lat1[faulty], lines.lon1[faulty]]), axis=1)
    independent_faults = max((faulty & weighted).sum(), squares.shape[1])
    shares = {}
    for place in places:
        inside = place.contains(lines)
        share = (inside[weighted].sum() + 1) / (weighted.sum() + 1)
        if inside[faulty].all() and share**independent_faults < _MAX_CHANCE:
            shares[place] = share
    return min(shares, key=lambda place: shares[place], default=None)


def _find_around_points(record: Record, quantity: Quantity, pairs: WeightedPairs) -> list[Cluster]:
    """Find faults that belong to a spot on the map, and not to the geometry of their lines."""
    lines, clusters = pairs.graded.lines, list[Cluster]()
    remaining = count_special_places(lines) == 0
    if pairs.fault_rate(remaining) > 0.05:
        return []
    while len(clusters) < _MAX_POINTS and (remaining & pairs.faulty).any():
        example = pairs.best_example(remaining)
        place = _place_around(example, lines.take(pairs.faulty))
        inside = place.contains(lines)
        like_length = length_decades(lines) == length_decades(example.lines)
        # Rounding also changes with longitude, but its faults are scattered.
        scattered = inside[remaining & pairs.faulty & like_length].mean() < 1 / (2 * _MAX_POINTS)
        if scattered or not _depends_on_longitude(record, quantity, example):
            break
        clusters.append(Cluster(place, pairs.best_example(remaining & inside)))
        remaining &= ~inside
    return clusters


def _place_around(example: Graded, faults: Lines) -> AroundPoints:
    """Centre a place on whichever ends of an example most of the faults lie near."""
    lat1, lon1, lat2, lon2 = example.lines.pairs.row(0)
    by_epicentre = faults.take(AroundPoints(epicentre=(lat1, lon1)).contains(faults))
    by_station = faults.take(AroundPoints(station=(lat2, lon2)).contains(faults))
    enough = 0.8 * max(by_epicentre.size, by_station.size)
    epicentre = station = None
    if by_epicentre.size >= enough:
        epicentre = _mean_point(by_epicentre.lat1, by_epicentre.lon1)
    if by_station.size >= enough:
        station = _mean_point(by_station.lat2, by_station.lon2)
    if epicentre and station and example.lines.distance_km[0] < 500:
        return AroundPoints(epicentre, epicentre, is_one_point=True)
    return AroundPoints(epicentre, station)


def _mean_point(lats: Floats, lons: Floats) -> Point:
    lon = turn_deg(lons[0] + np.mean(turn_deg(lons - lons[0])))
    return round(float(np.mean(lats)), 1), round(float(lon), 1)


def _depends_on_longitude(record: Record, quantity: Quantity, example: Graded) -> bool:
    """Tell whether a fault survives a shift of its line by metres, but not one far east or west."""
    space = record.job.space
    nudges = np.array([-1e-4, 1e-4, -3e-5, 3e-5])
    shifts = np.concatenate([nudges, np.linspace(-1, 1, 24) * space.domain.longitudes[1] * 0.49])
    pairs = example.lines.pairs.take(np.zeros(len(shifts), dtype=int))
    pairs = pairs._replace(lon1=turn_deg(pairs.lon1 + shifts), lon2=turn_deg(pairs.lon2 + shifts))
    lines = record.moved_to(example.lines, pairs)
    wanted = space.holds(lines) & ((abs(shifts) < 1) | (abs(shifts) > NEAR_POINT_DEG))
    batch = record.grade(lines.take(wanted), quantity)
    nudged = abs(shifts[wanted][batch.tried]) < 1
    faulty = same_fault_test(record, quantity, example)(batch.graded)
    near, far = faulty[nudged], faulty[~nudged]
    return bool(near.sum() >= 2 and len(far) >= _MIN_FAULTS and far.mean() < 0.1)
