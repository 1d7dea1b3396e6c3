"""Least-squares location of many events at once, each in a plane about its trial epicentre.

The unknowns are east, north and depth, in km. The origin time is the mean residual, so it is
eliminated by subtracting the mean from the residuals and from their derivatives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.location.models import Model

# The least depth. At exactly 0 no time changes with depth, so an event could never move down.
SURFACE_KM = 1e-9
_MAX_STEPS = 200
# The last step is smaller than this length plus this share of the distance moved so far.
_CONVERGED_KM, _CONVERGED_SHARE = 1e-7, 1e-5
_SINGULAR = 1e-12  # the ratio of eigenvalues below which a matrix counts as singular


class Residuals(NamedTuple):
    misfit: Floats  # the sum of squares
    origin_s: Floats
    residual_s: Floats  # by phase, event and station
    derivatives: Floats  # by unknown, phase, event and station
    mean_derivatives: Floats  # by unknown and event: the means that were subtracted


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """Arrival times, and the formula's distances to the stations near the trial epicentres.

    After a move m, a station's distance is √(d² + g·m + m²), where g is the gradient of d². That
    is exact in a plane, and has the formula's own value and slope at the trial epicentre.
    """

    model: Model
    fix_depth: bool
    picked: Mask  # by phase, event and station
    arrival_s: Floats  # by phase, event and station
    distance_km: Floats  # by event and station
    gradient_km: Floats  # of the squared distance; by direction (east, north), event and station

    def residuals_at(self, rows: Ints, position: Floats) -> Residuals:
        """Compute the residuals of some events, each at a position of east, north and depth."""
        move, gradient = position.T[:2, :, None], self.gradient_km[:, rows]
        square = self.distance_km[rows] ** 2 + ((gradient + move) * move).sum(axis=0)
        distance = np.sqrt(np.maximum(square, 0))
        distance_by_move = (gradient / 2 + move) / np.maximum(distance, 1e-9)
        times = self.model.times(distance, position[:, 2:])
        by_east, by_north = distance_by_move[:, None] * times.by_distance
        # The three derivatives and the residual, which all have their means subtracted.
        columns = np.array([by_east, by_north, times.by_depth, self.arrival_s[:, rows]])
        columns[3] -= times.time_s
        picked = self.picked[:, rows]
        means = (columns * picked).sum(axis=(1, 3)) / picked.sum(axis=(0, 2))
        columns = (columns - means[:, None, :, None]) * picked
        misfit = (columns[3] ** 2).sum(axis=(0, 2))
        return Residuals(misfit, means[3], columns[3], columns[:3], means[:3])


class LocalSolution(NamedTuple):
    position: Floats  # a row of east, north and depth for each event
    origin_s: Floats
    change_s: Floats  # the RMS residual that the move explains
    converged: Mask


def solve(problem: LocalProblem, depth_km: Floats) -> LocalSolution:
    """Locate the events by Gauss–Newton steps, from their trial epicentres and these depths.

    Depth behaves badly at the surface and at each jump in speed. Its step therefore has its own
    limit, and the epicentre's step is solved to suit it.
    """
    rows = np.arange(len(depth_km))
    position = np.column_stack([0 * depth_km, 0 * depth_km, depth_km])
    fit = problem.residuals_at(rows, position)
    misfit, origin_s = fit.misfit, fit.origin_s
    normal, right_side = _normal_equations(fit)
    initial_misfit = misfit.copy()
    depth_limit_km = np.full(len(rows), 0.0 if problem.fix_depth else 2.0)
    step_share, converged = np.ones(len(rows)), np.zeros(len(rows), dtype=bool)
    for _ in range(_MAX_STEPS):
        step = _gauss_newton_step(
            normal[rows],
            right_side[rows],
            position[rows, 2],
            depth_limit_km[rows],
            step_share[rows],
        )
        travelled = abs(position[rows, :2]).max(axis=1) + abs(position[rows, 2] - depth_km[rows])
        size = abs(step).max(axis=1)
        converged[rows] = size <= _CONVERGED_KM + _CONVERGED_SHARE * travelled
        active = ~converged[rows] & np.isfinite(size)
        rows, step = rows[active], step[active]
        if not rows.size:
            break
        fit = problem.residuals_at(rows, position[rows] + step)
        normal_times_step = (normal[rows] @ step[..., None])[..., 0]
        predicted_gain = (step * (2 * right_side[rows] - normal_times_step)).sum(axis=1)
        gain = misfit[rows] - fit.misfit
        # Longer steps are allowed where the linear model predicted well, and shorter elsewhere.
        good, better = gain > predicted_gain / 4, gain > 0
        depth_limit_km[rows] = np.where(
            good, np.maximum(depth_limit_km[rows], 2 * abs(step[:, 2])), abs(step[:, 2]) / 4
        )
        step_share[rows] = np.where(good, np.minimum(2 * step_share[rows], 1), step_share[rows] / 2)
        new = (position[rows] + step, fit.misfit, fit.origin_s, *_normal_equations(fit))
        state = (position, misfit, origin_s, normal, right_side)
        for current, values in zip(state, new, strict=True):
            current[rows[better]] = values[better]
    change_s = np.sqrt((initial_misfit - misfit) / problem.picked.sum(axis=(0, 2)))
    return LocalSolution(position, origin_s, change_s, converged)


def _normal_equations(fit: Residuals) -> tuple[Floats, Floats]:
    normal = np.einsum("ipes,jpes->eij", fit.derivatives, fit.derivatives)
    return normal, np.einsum("ipes,pes->ei", fit.derivatives, fit.residual_s)


def _gauss_newton_step(
    normal: Floats, right_side: Floats, depth: Floats, depth_limit: Floats, step_share: Floats
) -> Floats:
    """Solve for each event's step east, north and down. It is NaN if the epicentre is not fixed."""
    inverse = _invert_symmetric(normal[:, :2, :2])
    # Eliminate the epicentre, whose step is `at_fixed_depth` less `per_km_of_depth` for each km
    # down. That leaves one equation, for depth.
    at_fixed_depth = (inverse @ right_side[:, :2, None])[..., 0]
    per_km_of_depth = (inverse @ normal[:, :2, 2:])[..., 0]
    reduced_right_side = right_side[:, 2] - (normal[:, 2, :2] * at_fixed_depth).sum(axis=1)
    reduced_normal = normal[:, 2, 2] - (normal[:, 2, :2] * per_km_of_depth).sum(axis=1)
    down = reduced_right_side / np.maximum(reduced_normal, _SINGULAR * normal[:, 2, 2] + 1e-100)
    down = np.clip(down, np.maximum(-depth_limit, SURFACE_KM - depth), depth_limit)
    horizontal = at_fixed_depth * step_share[:, None] - per_km_of_depth * down[:, None]
    return np.column_stack([horizontal, down])


def _invert_symmetric(matrices: Floats) -> Floats:
    """Invert a stack of symmetric matrices, giving NaN for each that is singular."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))
    values = np.where(values[:, :1] > _SINGULAR * values[:, -1:] + 1e-20, values, np.nan)
    inverse: Floats = (vectors / values[:, None]) @ vectors.swapaxes(1, 2)
    return inverse


def scatter(problem: LocalProblem, depth_km: Floats, pick_error_s: tuple[float, float]) -> Floats:
    """Estimate the RMS errors in epicentre, depth and origin time that errors in picks cause.

    They are NaN for an event that its stations cannot fix, as when all are in line with it.
    """
    # At the surface no time changes with depth, so a linear estimate means nothing there.
    depth_km = depth_km if problem.fix_depth else np.maximum(depth_km, 1.0)
    rows, position = np.arange(len(depth_km)), np.outer(depth_km, [0, 0, 1])
    fit = problem.residuals_at(rows, position)
    unknowns = 2 if problem.fix_depth else 3
    inverse = _invert_symmetric(_normal_equations(fit)[0][:, :unknowns, :unknowns])
    # How far each unknown moves for a second's error in each pick.
    moves = np.einsum("eij,jpes->ipes", inverse, fit.derivatives[:unknowns])
    origin_moves = problem.picked / problem.picked.sum(axis=(0, 2))[:, None]
    origin_moves = origin_moves - np.einsum("ie,ipes->pes", fit.mean_derivatives[:unknowns], moves)
    variance = np.square(pick_error_s)[:, None, None]
    squares = [moves[0] ** 2 + moves[1] ** 2, (moves[2:] ** 2).sum(axis=0), origin_moves**2]
    errors: Floats = np.sqrt((variance * np.array(squares)).sum(axis=(1, 3)))
    return errors
