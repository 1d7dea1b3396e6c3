"""The answers on the panel, set against those of a baseline, and where they have changed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from epiref.earth.lengths import format_length
from epiref.evidence.last_bit import DOUBLE, SINGLE
from epiref.plugins.quantities import QUANTITIES, Quantity
from epiref.search.fingerprint import LATITUDE_BANDS, LONGITUDE_BANDS, PanelBlock
from epiref.verdicts.baselines.drift import RELATIVE_TOLERANCE, Change, Drift, Json, tolerance_for
from epiref.verdicts.baselines.rounding import may_lose_answers, rounding_limit

TOLERANCE_KM = 1e-8  # of each answer. A block sums up to a million, so it is finer than a figure's
_BAND_DIGIT = 2e-6
_WEIGHT_ROUNDING = 1e-10  # where the pairs differ in their last bit, as on another machine


class _Sums(NamedTuple):
    """One block of a fingerprint."""

    pairs: int
    no_answer: int
    weight: float
    sum_x: float
    sum_y: float
    least: float | None
    greatest: float | None

    def has_pairs_of(self, other: "_Sums") -> bool:
        return self.pairs == other.pairs and abs(self.weight - other.weight) < 0.01


def is_whole(fingerprint: Json) -> bool:
    lengths = [len(fingerprint[key]) for key in ("region", "by_latitude", "by_longitude")]
    columns = {len(fingerprint[key]) for key in ("blocks", *_Sums._fields)}
    return lengths == [4, LATITUDE_BANDS, LONGITUDE_BANDS] and len(columns) == 1


def _blocks(fingerprint: Json) -> dict[PanelBlock, _Sums]:
    rows = zip(*(fingerprint[key] for key in _Sums._fields), strict=True)
    numbered = zip(fingerprint["blocks"], rows, strict=True)
    return {PanelBlock.from_number(number): _Sums(*row) for number, row in numbered}


def _matching_fingerprints(old: Json, new: Json) -> Iterator[tuple[Json, Json]]:
    """The fingerprints that two findings both have."""
    now = {(x["quantity"], x["other_style"]): x for x in new["fingerprints"]}
    for was in old.get("fingerprints", ()):
        if (was["quantity"], was["other_style"]) in now:
            yield was, now[was["quantity"], was["other_style"]]


def _comparable_blocks(old: Json, new: Json) -> dict[PanelBlock, tuple[_Sums, _Sums]]:
    was, now = _blocks(old), _blocks(new)
    both = (block for block in was if block in now and now[block].has_pairs_of(was[block]))
    return {block: (was[block], now[block]) for block in both}


def uncompared_pairs(old: Json, new: Json) -> int:
    """How many of the baseline's answers lie in blocks that now have other pairs."""
    return sum(
        sum(was["pairs"]) - sum(sums.pairs for sums, _ in _comparable_blocks(was, now).values())
        for was, now in _matching_fingerprints(old, new)
    )


def _last_bit(old: Json, new: Json) -> float:
    """The precision in which the code works, and did work."""
    fingerprints = (*old.get("fingerprints", ()), *new["fingerprints"])
    return SINGLE if all(each["single_precision"] for each in fingerprints) else DOUBLE


def changed_last_bit(old: Json, new: Json) -> float:
    """The last bit of the arithmetic if that has changed, and otherwise zero."""
    return 0.0 if _rounds_alike(_matching_fingerprints(old, new)) else _last_bit(old, new)


def _rounds_alike(matched: Iterable[tuple[Json, Json]]) -> bool:
    """Whether the arithmetic is as it was. If it is not, nearly every sum has another last bit."""
    same = [
        was.sum_x == now.sum_x
        for fingerprints in matched
        for block, (was, now) in _comparable_blocks(*fingerprints).items()
        if block.low_km >= 1 and not block.near_antipode
    ]
    return 3 * sum(same) >= len(same) > 0


def typical_rounding_km(new: Json) -> float:
    """What single precision can do to an answer in the block that has most of the fair samples."""
    blocks = _blocks(new["fingerprints"][0])
    fullest = max(blocks, key=lambda block: (not block.hard, blocks[block].pairs))
    return rounding_limit(fullest, SINGLE, is_direction=False, spread=fullest.high_km)


def compare_fingerprints(
    label: str, old: Json, new: Json, tolerance_km: float, name_of: Callable[[Quantity], str]
) -> Iterator[Change]:
    """Yield a change for each quantity whose answers differ, in the first style that shows it."""
    reported = set()
    for was, now in sorted(
        _matching_fingerprints(old, new), key=lambda both: both[0]["other_style"]
    ):
        quantity = was["quantity"]
        # One style or quantity may have been rewritten, and not the others.
        alike = _rounds_alike([(was, now)])
        last_bit = 0.0 if alike else _last_bit(old, new)
        allowed = tolerance_for(quantity, tolerance_km)
        moved = {
            block: hypot(after.sum_x - before.sum_x, after.sum_y - before.sum_y)
            for block, (before, after) in _comparable_blocks(was, now).items()
            if _has_changed(
                block, before, after, allowed, last_bit, QUANTITIES[quantity].is_direction
            )
        }
        if moved and quantity not in reported:
            reported.add(quantity)
            # A band has moved if its last stored digit has, unless rounding has moved them all.
            least = _BAND_DIGIT if alike else max(_BAND_DIGIT, min(moved.values()) / 20)
            where = _describe_lengths(list(moved)) + _describe_epicentres(was, now, least)
            figure = f"the {name_of(QUANTITIES[quantity])} on the panel"
            drift = Drift(label, figure, "as stored", "changed", where=where)
            yield Change("answer", quantity, drift)


def _has_changed(
    block: PanelBlock, was: _Sums, now: _Sums, tolerance: float, last_bit: float, is_direction: bool
) -> bool:
    """Whether a block's answers differ. `last_bit` is zero unless the arithmetic has changed."""
    count_may_vary = last_bit > 0 and may_lose_answers(block.shortest_km, last_bit)
    if abs(now.no_answer - was.no_answer) > (_chance_in_count(was, now) if count_may_vary else 0):
        return True
    if was.least is None or was.greatest is None or now.least is None or now.greatest is None:
        return False
    each = tolerance + _WEIGHT_ROUNDING * max(-was.least, was.greatest)
    if last_bit:
        each += rounding_limit(block, last_bit, is_direction, was.greatest - was.least)
    if max(abs(now.least - was.least), abs(now.greatest - was.greatest)) > 4 * each:
        return True
    if count_may_vary and (was.no_answer or now.no_answer):
        return False  # the sums are over other pairs
    # Changes of that size add up as a random walk; and, if they are all alike, as the weights do.
    allowed = each * (3 * sqrt(was.pairs) + was.weight)
    return hypot(now.sum_x - was.sum_x, now.sum_y - was.sum_y) > allowed


def _chance_in_count(was: _Sums, now: _Sums) -> float:
    most = max(was.no_answer, now.no_answer)
    return most / 2 + 3 * sqrt(most)


def _describe_lengths(blocks: Sequence[PanelBlock]) -> str:
    phrases = []
    if gaps := [block for block in blocks if not block.near_antipode]:
        low_km, high_km = min(b.low_km for b in gaps), max(b.high_km for b in gaps)
        start = f"{format_length(low_km)} to" if low_km else "up to"
        phrases.append(f"of {start} {format_length(high_km)}")
    if gaps := [block for block in blocks if block.near_antipode]:
        within = format_length(max(block.high_km for block in gaps))
        phrases.append(f"that end within {within} of the antipode")
    lines = "lines of hard geometry" if all(block.hard for block in blocks) else "lines"
    return ", and ".join(f"on {lines} {phrase}" for phrase in phrases)


def _describe_epicentres(was: Json, now: Json, least: float) -> str:
    """Say where the epicentres of the changed lines are, if they lie in only a few bands."""
    west, east, south, north = was["region"]
    latitudes = _moved_bands(was["by_latitude"], now["by_latitude"], south, north, least)
    longitudes = _moved_bands(was["by_longitude"], now["by_longitude"], west, east, least)
    phrases = [
        " or ".join(
            f"{_format_degrees(low, letters)} to {_format_degrees(high, letters)}"
            for low, high in bands
        )
        for bands, letters in ((latitudes, "NS"), (longitudes, "EW"))
        if 0 < len(bands) <= 3
    ]
    return f", with the epicentre at {', '.join(phrases)}" if phrases else ""


def _moved_bands(
    was: Sequence[float], now: Sequence[float], low: float, high: float, least: float
) -> list[tuple[float, float]]:
    """The stretches of neighbouring bands that have moved; none, if most of them have."""
    moved = abs(np.subtract(now, was)) > least
    if moved.mean() > 0.6:
        return []
    edges = np.linspace(low, high, len(was) + 1)
    runs = (list(run) for has_moved, run in groupby(range(len(was)), moved.item) if has_moved)
    return [(edges[run[0]], edges[run[-1] + 1]) for run in runs]


def _format_degrees(angle: float, letters: str) -> str:
    angle = angle - 360 if angle > 180 else angle
    return f"{abs(angle):.5g}°{letters[int(angle < 0)]}"


def compare_stored_maxima(
    label: str, old: Json, new: Json, tolerance_km: float, hard_alone: bool
) -> Iterator[Change]:
    """Yield the blocks of the panel that now err by more than the baseline's search ever found.

    That search began with the panel. This is how a baseline with no fingerprint sees a change
    on hard geometry.
    """
    last_bit = _last_bit(old, new)
    for fingerprint in new["fingerprints"]:
        quantity, bands = fingerprint["quantity"], _stored_maxima(old, fingerprint["quantity"])
        for block, sums in _blocks(fingerprint).items():
            was_tried = not hard_alone or (block.hard and not fingerprint["other_style"])
            if not (bands and was_tried) or sums.least is None or sums.greatest is None:
                continue
            reached = (band for band in bands if band[0] <= block.shortest_km)
            low_km, stored = max(reached, default=bands[0])
            allowed = tolerance_for(quantity, tolerance_km) + RELATIVE_TOLERANCE * stored
            allowed += 4 * rounding_limit(
                block, last_bit, QUANTITIES[quantity].is_direction, 2 * stored
            )
            largest = max(-sums.least, sums.greatest)
            if largest > stored + allowed:
                figure = f"largest {quantity} error by_distance {low_km:g}"
                drift = Drift(
                    label, figure, stored, largest, allowed, where=_describe_lengths([block])
                )
                yield Change("answer", quantity, drift)


def _stored_maxima(finding: Json, quantity: str) -> list[tuple[float, float]]:
    """Where each band of distance starts, and its largest error; if the search was whole."""
    if quantity == "distance" and not finding["untested"]:
        return [(band["low"], band["max_km"]) for band in finding["where"]["by_distance"]]
    for side in finding["quantities"]:
        if side["quantity"] == quantity and not side.get("untested", finding["untested"]):
            return [(band["low_km"], band["max"]) for band in side["by_distance"]]
    return []
