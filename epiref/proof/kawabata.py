"""An error bound for Kawabata's equations 18 and 23, derived because their solver iterates.

Solving eq. 23 picks a true shortest line, but puts its end at the longitude given by e²/2 in place
of an integrand that lies between e²/2 and f, over an arc of at most π on the auxiliary sphere. A
distance changes by no more than its end moves, and eq. 18 then leaves out a little of the length.
The bound covers the equations, solved exactly, and not the code that solves them.
"""

import math

from epiref.earth.ellipsoid import BESSEL

CLAIM = "kawabata-solved-globe"


def misplacement_km() -> float:
    """The furthest that eq. 23 moves the station: a π (f − e²/2), which is a π f²/2."""
    return BESSEL.a_km * math.pi * BESSEL.f**2 / 2


def truncation_km() -> float:
    """The most that eq. 18 leaves out of the length: b π e′⁶/16."""
    return BESSEL.b_km * math.pi * BESSEL.second_e2**3 / 16


def upper_km() -> float:
    """The most that the two equations can err, anywhere on the globe."""
    return misplacement_km() + truncation_km()
