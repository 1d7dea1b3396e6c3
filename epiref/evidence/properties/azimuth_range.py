"""The property `azimuth-range`: directions lie in 0° to 360°, or all in −180° to 180°."""

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence.properties.trials import Trial, ask_in_domain
from epiref.plugins.quantities import DIRECTIONS, Quantity
from epiref.sampling.space import Lines
from epiref.search.record import Record

_TOLERANCE_DEG = 1e-9
_LAST_DIGITS_DEG = 2e-4  # single precision holds 360° in steps of 3e-5°


def try_azimuth_range(record: Record, lines: Lines) -> Trial:
    """Test the directions against whichever range fits the code's answers on assorted lines."""
    quantities = [quantity for quantity in DIRECTIONS if quantity in record.job.quantities]

    def directions_on(some: Lines) -> Floats:
        """A row for each quantity."""
        values = [ask_in_domain(record, some, quantity=quantity)[0] for quantity in quantities]
        return np.reshape(values, (-1, some.size))

    degrees = directions_on(lines)
    assorted = degrees if lines is record.assorted else directions_on(record.assorted)
    negative = (assorted < -_TOLERANCE_DEG).sum(axis=1)
    over_180 = (assorted > 180 + _TOLERANCE_DEG).sum(axis=1)
    middles = np.where(negative > over_180, 0.0, 180.0)
    excess = np.nan_to_num(abs(degrees - middles[:, None]) - 180)
    largest = excess.max(axis=0, initial=0)

    def detail(line: int) -> str:
        row = int(excess[:, line].argmax())
        name, value = record.job.name_of(quantities[row]), degrees[row, line]
        if largest[line] > _LAST_DIGITS_DEG:
            return (
                f"gives the {name} {value:.7g}°, so its range is neither 0° to 360° nor −180° "
                "to 180°"
            )
        end = middles[row] + np.copysign(180, value - middles[row])
        decimals = 1 - int(np.floor(np.log10(largest[line])))
        past = f"{value:.{decimals}f}°, which is past {end:g}°".replace("-", "−")
        return f"gives the {name} {past} only in its last digits"

    tried, broken = np.asarray(np.isfinite(degrees).any(axis=0)), largest > _TOLERANCE_DEG
    return Trial(lines, tried, broken, detail, last_digits=largest <= _LAST_DIGITS_DEG)


def stays_within_180(record: Record, quantity: Quantity) -> bool:
    """Whether the code's directions lie in −180° to 180°, even on hard geometry."""
    degrees, _ = ask_in_domain(record, record.assorted, quantity=quantity)
    return not (abs(degrees) > 180 + _TOLERANCE_DEG).any()
