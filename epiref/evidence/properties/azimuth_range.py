"""The property `azimuth-range`: directions lie in 0° to 360°, or all in −180° to 180°."""

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence.properties.trials import Trial, ask
from epiref.plugins.quantities import (
    DIRECTIONS,
    Quantity,
)
from epiref.sampling.space import Lines
from epiref.search.record import Record

_TOLERANCE_DEG = 1e-9
_LAST_DIGITS_DEG = 2e-4  # single precision holds 360° in steps of 3e-5°


def in_range(record: Record, lines: Lines) -> Trial:
    given = [quantity for quantity in DIRECTIONS if quantity in record.job.quantities]
    degrees = np.reshape([ask(record, lines, quantity=q)[0] for q in given], (-1, lines.size))
    usual = degrees if lines is record.assorted else [_assorted(record, q) for q in given]
    middles = np.array([_middle_deg(each) for each in usual])
    excess = np.nan_to_num(abs(degrees - middles[:, None]) - 180)
    most = excess.max(axis=0, initial=0)

    def detail(i: int) -> str:
        row = int(excess[:, i].argmax())
        name, value = record.job.name_of(given[row]), degrees[row, i]
        if most[i] > _LAST_DIGITS_DEG:
            return (
                f"gives the {name} {value:.7g}°, so its range is neither 0° to 360° nor −180° "
                "to 180°"
            )
        end = middles[row] + np.copysign(180, value - middles[row])
        decimals = 1 - int(np.floor(np.log10(most[i])))
        past = f"{value:.{decimals}f}°, which is past {end:g}°".replace("-", "−")
        return f"gives the {name} {past} only in its last digits"

    tried = np.isfinite(degrees).any(axis=0)
    return Trial(lines, tried, most > _TOLERANCE_DEG, detail, last_digits=most <= _LAST_DIGITS_DEG)


def keeps_within_180(record: Record, quantity: Quantity) -> bool:
    """Whether even the hard pairs get directions in −180° to 180°."""
    return not (abs(_assorted(record, quantity)) > 180 + _TOLERANCE_DEG).any()


def _assorted(record: Record, quantity: Quantity) -> Floats:
    return ask(record, record.assorted, quantity=quantity)[0]


def _middle_deg(degrees: Floats) -> float:
    """The middle of the range that more of these directions fit."""
    signed = (degrees < -_TOLERANCE_DEG).sum() > (degrees > 180 + _TOLERANCE_DEG).sum()
    return 0.0 if signed else 180.0
