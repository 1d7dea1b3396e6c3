"""Checking a baseline that has no fingerprint, by the largest errors that it stores."""

from collections.abc import Iterator

from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.verdicts.baselines.drift import (
    RELATIVE_TOLERANCE,
    Change,
    Drift,
    Json,
    Topic,
    tolerance_for,
)
from epiref.verdicts.baselines.rounding import Rounding
from epiref.verdicts.baselines.sums import read_fingerprints
from epiref.verdicts.baselines.where import describe_lengths


def compare_stored_maxima(
    label: str, old: Json, new: Json, tolerance_km: float, panel_version: int
) -> Iterator[Change]:
    """Yield the blocks of the panel that now err by more than the baseline's search ever found.

    That search began with the panel, so this shows a change even on hard geometry.
    """
    for panel in read_fingerprints(new):
        quantity, bands = panel.quantity, _maxima_by_distance(old, panel.quantity)
        rounding = Rounding.of_any_formula(panel)
        for block, sums in panel.blocks.items():
            # The first panel had no short lines, and only one style of call.
            was_tried = panel_version > 1 or (block.hard and not panel.other_style)
            if not (bands and was_tried):
                continue
            earlier = (band for band in bands if band[0] <= block.shortest_km)
            low_km, stored = max(earlier, default=bands[0])
            allowed = tolerance_for(quantity.name, tolerance_km) + RELATIVE_TOLERANCE * stored
            allowed += 4 * rounding.limit(block, 2 * stored, stored)
            if sums.largest > stored + allowed:
                figure = f"largest {quantity} error by_distance {low_km:g}"
                where = describe_lengths([block])
                drift = Drift(label, figure, stored, sums.largest, allowed, where=where)
                yield Change("answer", quantity.name, Topic("largest on panel"), drift)


def _maxima_by_distance(finding: Json, quantity: Quantity) -> list[tuple[float, float]]:
    """The start and the largest error of each band of distance, unless the search was cut short."""
    if quantity == DISTANCE and not finding["untested"]:
        return [(band["low"], band["max_km"]) for band in finding["where"]["by_distance"]]
    for further in finding["quantities"]:
        untested = further.get("untested", finding["untested"])
        if further["quantity"] == quantity.name and not untested:
            return [(band["low_km"], band["max"]) for band in further["by_distance"]]
    return []
