"""The user's choices for a relocation experiment, and the checks on them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from epiref.earth.pairs import floats_in_range
from epiref.errors import EpirefError
from epiref.location.model_files import read_model
from epiref.location.models import Model
from epiref.location.time_table import PHASES


@dataclass(frozen=True, kw_only=True)
class Setup:
    model: Model
    nearest: int
    fix_depth: bool
    phases: tuple[str, ...]
    pick_error_s: tuple[float, float]  # the standard deviations of P and S picks
    depth_km: float | None  # for events that have none

    @property
    def fewest_sites(self) -> int:
        """The fewest sites that can locate an event: 3, or 4 with one phase and a free depth."""
        return 3 if self.fix_depth or len(self.phases) > 1 else 4

    @classmethod
    def of(
        cls,
        model: str | os.PathLike[str],
        nearest: int,
        fix_depth: bool,
        phases: str | Sequence[str],
        pick_error_s: str | float | Sequence[float],
        depth_km: float | None,
    ) -> "Setup":
        """Read the model and check the choices, as the command or the Python function got them."""
        velocity_model = read_model(model)
        setup = cls(
            model=velocity_model,
            nearest=int(nearest) if isinstance(nearest, Integral) else 0,
            fix_depth=bool(fix_depth),
            phases=_parse_phases(phases),
            pick_error_s=_parse_pick_errors(pick_error_s),
            depth_km=None if depth_km is None else _checked_depth(depth_km, velocity_model),
        )
        if setup.nearest < setup.fewest_sites:
            raise EpirefError(
                f"nearest must be a whole number from {setup.fewest_sites}, the fewest stations "
                f"that can locate an event, not {nearest!r}"
            )
        return setup


def _parse_phases(phases: str | Sequence[str]) -> tuple[str, ...]:
    named = set(re.findall(r"\w+", str(phases).upper()))
    if not named or not named <= set(PHASES):
        raise EpirefError(f"the phases must be P, S or P,S, not {phases!r:.60}")
    return tuple(phase for phase in PHASES if phase in named)


def _parse_pick_errors(given: str | float | Sequence[float]) -> tuple[float, float]:
    """Parse one standard deviation for both phases, or one each for P and S, as in 0.05/0.1."""
    parts = [x.removesuffix("s") for x in given.split("/")] if isinstance(given, str) else given
    try:
        p, s = np.broadcast_to(floats_in_range("", parts, 1e-6, 100), 2).tolist()
    except ValueError:
        raise EpirefError(
            f"the pick error must be seconds, over 0 and up to 100, such as 0.1 or 0.05/0.1 for P "
            f"and S, not {given!r:.60}"
        ) from None
    return p, s


def _checked_depth(depth_km: float, model: Model) -> float:
    depth = floats_in_range("depth in km", depth_km, 0, model.deepest_km)
    if depth.ndim:
        raise EpirefError(f"the depth must be one number of km, not {depth_km!r:.60}")
    return float(depth)
