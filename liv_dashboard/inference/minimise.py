"""A bounded quasi-Newton minimiser that moves many starting points at once.

A scan is about a hundred small fits. Run side by side as arrays they cost a fraction of what one
MIGRAD call after another would. The tests hold the results to MIGRAD's.
"""

from dataclasses import dataclass, fields

import numpy as np

from liv_dashboard import progress
from liv_dashboard.arrays import Array
from liv_dashboard.inference.likelihood import Likelihood

TOLERANCE = 1e-3
"""A fit has converged when it expects to lower −2 ln L by less than this."""
_MAX_ITERATIONS = 80
_RIDGE = 0.3


@dataclass(frozen=True, eq=False)
class Fits:
    """The outcome of fits, one a row."""

    x: Array
    value: Array
    gradient: Array
    converged: Array

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Array | slice | list[int]) -> "Fits":
        return Fits(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Array, other: "Fits") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def __add__(self, other: "Fits") -> "Fits":
        names = [field.name for field in fields(self)]
        return Fits(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


def best_of(fits: Fits, group: Array) -> Fits:
    """The lowest fit of each group, in the order of the groups."""
    ranked = np.lexsort((fits.value, group))
    return fits[ranked[np.unique(group[ranked], return_index=True)[1]]]


def minimise(
    likelihood: Likelihood,
    x: Array,
    free: Array,
    *,
    ceiling: Array | float = np.inf,
    group: Array | None = None,
    rival: Array | float = np.inf,
    tolerance: float = TOLERANCE,
) -> Fits:
    """Minimise from each row of `x`, over the columns marked `free`.

    Work is saved on rows that do not matter. One that stays above `ceiling` stops early. One is
    given up, as not converged, when it cannot beat `rival` or the best row of its `group`.
    """
    parameters = likelihood.parameters
    scale = parameters.step[free]
    lower, upper = parameters.lower[free] / scale, parameters.upper[free] / scale
    x = np.clip(x, parameters.lower, parameters.upper)
    value, gradient, curvature = likelihood.evaluate(x, curvature=True)
    assert curvature is not None
    # The work is done on the free columns, in units of each one's largest sensible step.
    identity = np.eye(len(scale))
    hessian = curvature[:, free][:, :, free] * np.outer(scale, scale) + _RIDGE * identity
    ceiling, rival = np.broadcast_to(ceiling, value.shape), np.broadcast_to(rival, value.shape)
    radius = np.ones(len(x))
    gained = np.full(len(x), np.inf)
    converged = np.zeros(len(x), dtype=bool)
    rows = np.flatnonzero(np.isfinite(value))

    for _ in range(_MAX_ITERATIONS):
        progress.checkpoint()
        position, slope = x[rows][:, free] / scale, gradient[rows][:, free] * scale
        at_lower, at_upper = position <= lower + 1e-9, position >= upper - 1e-9
        step = _newton_step(hessian[rows], slope, at_lower, at_upper)
        promise = -0.5 * (slope * step).sum(1)
        hope = value[rows] - 4 * promise
        allowed = tolerance + 0.1 * np.maximum(hope - ceiling[rows], 0)
        # The Hessian may be too steep at first, so the last step must have gained little too.
        settled = (promise < allowed) & ((gained[rows] < 30 * allowed) | (promise < allowed / 10))
        # Rounding stops progress before a kink or a very flat valley lets the gradient vanish.
        stalled = radius[rows] < 1e-3
        converged[rows] = settled | (stalled & (promise < 50 * allowed))
        best = rival[rows]
        if group is not None:
            least = np.full(group.max() + 1, np.inf)
            np.fmin.at(least, group, value)
            best = np.minimum(best, least[group[rows]])
        hopeless = hope - np.minimum(2 * gained[rows], 3) - 0.3 > best
        going = ~(settled | stalled | hopeless)
        if not going.any():
            break
        rows, position, slope, step = rows[going], position[going], slope[going], step[going]

        length = np.abs(step).max(1)
        step *= np.minimum(1, radius[rows] / length)[:, None]
        step = np.clip(position + step, lower, upper) - position
        trial = x[rows]
        trial[:, free] = np.clip((position + step) * scale, lower * scale, upper * scale)
        new_value, new_gradient, _ = likelihood.evaluate(trial)
        finite = np.isfinite(new_value) & np.isfinite(new_gradient).all(1)
        change = np.where(finite[:, None], new_gradient[:, free] * scale - slope, 0)
        hessian[rows] = _updated(hessian[rows], step, change)
        # Near the minimum, rounding in the value must not undo a step that the gradients approve.
        descent = (step * (slope + change / 2)).sum(1) < 0
        better = finite & (new_value < value[rows] + np.where(descent, 2e-3, 0))
        radius[rows] = np.where(
            better, np.minimum(2 * radius[rows], 1), np.minimum(length, radius[rows]) / 3
        )
        moved = rows[better]
        gained[moved] = value[moved] - new_value[better]
        x[moved], value[moved] = trial[better], new_value[better]
        gradient[moved] = new_gradient[better]
    return Fits(x, value, gradient, converged)


def _newton_step(hessian: Array, slope: Array, at_lower: Array, at_upper: Array) -> Array:
    """The Newton step, holding the parameters that would leave their bounds."""
    if not (at_lower.any() or at_upper.any()):
        return -np.linalg.solve(hessian, slope[:, :, None])[:, :, 0]
    held = (at_lower & (slope > 0)) | (at_upper & (slope < 0))
    identity = np.eye(slope.shape[1])
    for _ in range(3):
        matrix = np.where(held[:, :, None] | held[:, None, :], identity, hessian)
        step = -np.linalg.solve(matrix, np.where(held, 0, slope)[:, :, None])[:, :, 0]
        leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not leaving.any():
            break
        held |= leaving
    return step


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """The BFGS update, with Powell's damping to keep the matrix positive."""
    predicted = (hessian @ step[:, :, None])[:, :, 0]
    expected = (step * predicted).sum(1) + 1e-30
    found = (step * change).sum(1)
    mix = np.where(found < 0.2 * expected, 0.8 * expected / np.maximum(expected - found, 1e-30), 1)
    change = predicted + mix[:, None] * (change - predicted)
    found = (step * change).sum(1) + 1e-30
    return (
        hessian
        + change[:, :, None] * (change / found[:, None])[:, None, :]
        - predicted[:, :, None] * (predicted / expected[:, None])[:, None, :]
        + 1e-6 * np.eye(step.shape[1])
    )
