"""Many events located at once, each in a plane about its own trial epicentre.

The unknowns are east, north and depth, in km. The origin time is the mean of what remains, so it
is taken out of every residual and slope.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.location.models import Model

SURFACE_KM = 1e-9  # at exactly 0, no time would change with depth, and an event could never sink
_MOST_STEPS = 200
_SETTLED_KM, _SETTLED_SHARE = 1e-7, 1e-5  # of the distance moved so far
_SINGULAR = 1e-12


class Residuals(NamedTuple):
    misfit: Floats  # the sum of squares
    origin_s: Floats
    residual_s: Floats  # by phase, event and station
    slopes: Floats  # by unknown, phase, event and station
    mean_slopes: Floats  # by unknown and event: what was taken out of them


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """Arrival times, and the stations as the formula sees them from the trial epicentre.

    After a move m, a station's distance is √(d² + g·m + m²), where g is the gradient of d². That
    is exact in a plane, and has the formula's own value and slope at the trial epicentre.
    """

    model: Model
    fix_depth: bool
    picked: Mask  # by phase, event and station
    arrival_s: Floats  # the same
    distance_km: Floats  # by event and station
    gradient_km: Floats  # the same, for east and then north

    def residuals_at(self, rows: Ints, place: Floats) -> Residuals:
        """For some of the events, at a row each of east, north and depth."""
        move, gradient = place.T[:2, :, None], self.gradient_km[:, rows]
        square = self.distance_km[rows] ** 2 + ((gradient + move) * move).sum(axis=0)
        distance = np.sqrt(np.maximum(square, 0))
        away = (gradient / 2 + move) / np.maximum(distance, 1e-9)
        times = self.model.times(distance, place[:, 2:])
        columns = np.array(
            [*(away[:, None] * times.by_distance), times.by_depth, self.arrival_s[:, rows]]
        )
        columns[3] -= times.time_s
        picked = self.picked[:, rows]
        means = (columns * picked).sum(axis=(1, 3)) / picked.sum(axis=(0, 2))
        columns = (columns - means[:, None, :, None]) * picked
        misfit = (columns[3] ** 2).sum(axis=(0, 2))
        return Residuals(misfit, means[3], columns[3], columns[:3], means[:3])


class Solved(NamedTuple):
    place: Floats  # a row of east, north and depth for each event
    origin_s: Floats
    change_s: Floats  # the RMS residual that the move explains
    settled: Mask


def solve(problem: LocalProblem, depth_km: Floats) -> Solved:
    """By Gauss and Newton's steps.

    Depth is the unknown that misbehaves, at the surface and at each jump in speed, so its step
    has a limit of its own, and the epicentre follows it.
    """
    rows = np.arange(len(depth_km))
    place = np.column_stack([0 * depth_km, 0 * depth_km, depth_km])
    fit = problem.residuals_at(rows, place)
    misfit, origin_s = fit.misfit, fit.origin_s
    normal, right = _normal_equations(fit)
    at_first = misfit.copy()
    limit_km = np.full(len(rows), 0.0 if problem.fix_depth else 2.0)
    share, settled = np.ones(len(rows)), np.zeros(len(rows), dtype=bool)
    for _ in range(_MOST_STEPS):
        step = _step(normal[rows], right[rows], place[rows, 2], limit_km[rows], share[rows])
        travelled = abs(place[rows, :2]).max(axis=1) + abs(place[rows, 2] - depth_km[rows])
        size = abs(step).max(axis=1)
        settled[rows] = size <= _SETTLED_KM + _SETTLED_SHARE * travelled
        going = ~settled[rows] & np.isfinite(size)
        rows, step = rows[going], step[going]
        if not rows.size:
            break
        fit = problem.residuals_at(rows, place[rows] + step)
        promised = (step * (2 * right[rows] - (normal[rows] @ step[..., None])[..., 0])).sum(axis=1)
        gained = misfit[rows] - fit.misfit
        good, better = gained > promised / 4, gained > 0
        limit_km[rows] = np.where(
            good, np.maximum(limit_km[rows], 2 * abs(step[:, 2])), abs(step[:, 2]) / 4
        )
        share[rows] = np.where(good, np.minimum(2 * share[rows], 1), share[rows] / 2)
        new = (place[rows] + step, fit.misfit, fit.origin_s, *_normal_equations(fit))
        for kept, values in zip((place, misfit, origin_s, normal, right), new, strict=True):
            kept[rows[better]] = values[better]
    change_s = np.sqrt((at_first - misfit) / problem.picked.sum(axis=(0, 2)))
    return Solved(place, origin_s, change_s, settled)


def _normal_equations(fit: Residuals) -> tuple[Floats, Floats]:
    normal = np.einsum("ipes,jpes->eij", fit.slopes, fit.slopes)
    return normal, np.einsum("ipes,pes->ei", fit.slopes, fit.residual_s)


def _step(normal: Floats, right: Floats, depth: Floats, limit: Floats, share: Floats) -> Floats:
    """NaN where the slopes cannot fix the epicentre."""
    inverse = _inverse(normal[:, :2, :2])
    alone = (inverse @ right[:, :2, None])[..., 0]  # the epicentre's step at a fixed depth
    follows = (inverse @ normal[:, :2, 2:])[..., 0]  # and what each km of depth takes from it
    pull = right[:, 2] - (normal[:, 2, :2] * alone).sum(axis=1)
    stiffness = normal[:, 2, 2] - (normal[:, 2, :2] * follows).sum(axis=1)
    down = pull / np.maximum(stiffness, _SINGULAR * normal[:, 2, 2] + 1e-100)
    down = np.clip(down, np.maximum(-limit, SURFACE_KM - depth), limit)
    return np.column_stack([alone * share[:, None] - follows * down[:, None], down])


def _inverse(matrices: Floats) -> Floats:
    """Of symmetric matrices, with NaN for each that is singular."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))
    values = np.where(values[:, :1] > _SINGULAR * values[:, -1:] + 1e-20, values, np.nan)
    inverse: Floats = (vectors / values[:, None]) @ vectors.swapaxes(1, 2)
    return inverse


def scatter(problem: LocalProblem, depth_km: Floats, pick_error_s: tuple[float, float]) -> Floats:
    """The RMS errors that random errors in the picks would cause: epicentre, depth, origin time.

    They are NaN for an event that its stations cannot fix, as when all are in line with it.
    """
    # Depth has no slope at the surface, so a linear estimate means nothing there.
    depth_km = depth_km if problem.fix_depth else np.maximum(depth_km, 1.0)
    rows, place = np.arange(len(depth_km)), np.outer(depth_km, [0, 0, 1])
    fit = problem.residuals_at(rows, place)
    free = 2 if problem.fix_depth else 3
    inverse = _inverse(_normal_equations(fit)[0][:, :free, :free])
    # How far each unknown moves for a second's error in each pick.
    moves = np.einsum("eij,jpes->ipes", inverse, fit.slopes[:free])
    later = problem.picked / problem.picked.sum(axis=(0, 2))[:, None]
    later = later - np.einsum("ie,ipes->pes", fit.mean_slopes[:free], moves)
    variance = np.square(pick_error_s)[:, None, None]
    squares = [moves[0] ** 2 + moves[1] ** 2, (moves[2:] ** 2).sum(axis=0), later**2]
    errors: Floats = np.sqrt((variance * np.array(squares)).sum(axis=(1, 3)))
    return errors
