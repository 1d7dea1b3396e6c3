"""The one model of what rounding does to a distance or a direction.

Let ε be the relative error of a number, which is a few times its last bit, and R the Earth's
radius. The model has three parts:

1. An angle θ that is off by ε θ moves a point by R ε θ. This holds for every formula.
2. A cosine that is off by ε moves its arccosine σ by ε / sin σ. At a gap d from the epicentre or
   its antipode, that is R² ε / d on the ground. The shift stops growing where it equals the gap,
   at R √ε: 7 cm for the last bit of double precision, and 1.6 km for that of single. A haversine
   suffers this near the antipode alone.
3. A shift s, seen from a distance L, turns a direction by s / L. If the direction is itself an
   arccosine of such a ratio, part 2 applies again, and it turns by up to √(s / L).

Each caller chooses ε, and so its own margin.
"""

import numpy as np

from epiref.earth.pairs import Floats

# The most that one rounding changes a number, as a share of that number.
SINGLE, DOUBLE = 2.0**-24, 2.0**-53
RADIUS_KM = 6371.0


def point_shift_km(error: float, angle_rad: Floats | float = 1.0) -> Floats:
    """How far a relative error in an angle moves a point (part 1 of the model)."""
    return np.asarray(error * RADIUS_KM * angle_rad)


def arccosine_shift_km(error: Floats | float, gap_km: Floats | float) -> Floats:
    """How far an error in a cosine moves a distance, at a gap from 0° or 180° (part 2)."""
    area_km2 = error * RADIUS_KM**2
    return np.asarray(area_km2 / np.maximum(gap_km, np.sqrt(area_km2)))


def direction_shift_deg(
    shift_km: Floats | float, lever_km: Floats | float, *, by_arccosine: bool
) -> Floats:
    """How far the shift of a point turns a direction taken from `lever_km` away (part 3)."""
    ratio = shift_km / lever_km
    return np.asarray(np.degrees(np.sqrt(ratio) if by_arccosine else ratio))
