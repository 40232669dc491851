"""A bounded quasi-Newton minimiser: BFGS from the Fisher matrix, within a trust region.

It works on the free columns, in units of each one's largest sensible step. As in Minuit, the EDM
is the estimated distance to the minimum, in −2 ln L.
"""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.kernel.compiling import entry, inner
from liv_dashboard.inference.kernel.evaluation import evaluate, workspace
from liv_dashboard.inference.kernel.tables import Tables

_RIDGE = 0.3
"""Added to the Fisher matrix, so that what the data leave open moves by about a step at most."""
_ROUNDING = 2e-3
"""The noise of single precision in −2 ln L. It must not undo a step that the gradients approve."""
_STALLED = 1e-3
"""A trust region this small means that a kink or rounding has stopped all progress."""
_NEARLY = 0.5
"""After a step that gained less, the parabola describes what is left."""
_SOFTEST = 0.2
"""The share of the curvature along a step that an update leaves at least, as Powell chose it."""
_GAIN_FACTOR, _MARGIN = 4.0, 1.0
"""A fit is given up when this multiple of its EDM leaves it this far above its bar."""


@entry
def descend(
    tables: Tables,
    rows: tuple[Array, Array, Array, Array, Array],
    bounds: tuple[Array, Array, Array],
    groups: tuple[Array, Array, Array],
    tolerance: float,
    iterations: int,
) -> None:
    """Minimise each row in place. With no iterations, only evaluate it.

    Args:
        tables: The likelihood.
        rows: Parameters, value, gradient, whether converged, and the Hessian to start from. One
            that is all zeros is replaced by the Fisher matrix.
        bounds: Each row's lower and upper bounds, and each column's step, zero where it is held.
        groups: Each row's experiment and group, and each group's bar: the value to beat.
    """
    x, values, gradients, converged, hessians = rows
    (lower, upper, scale), (experiments, group, bars) = bounds, groups
    layers, size = workspace(tables), x.shape[1]
    trial, new_gradient, step = np.empty((3, size))
    for r in range(len(x)):
        row, gradient, hessian = x[r], gradients[r], hessians[r]
        fresh = not hessian.any()
        value, gained, radius, length = np.inf, np.inf, 1.0, 0.0
        for p in range(size):
            trial[p] = min(max(row[p], lower[r, p]), upper[r, p])
        for iteration in range(iterations + 1):
            fisher = hessian[: size * (fresh and not iteration)]
            new = evaluate(tables, experiments[r], trial, layers, new_gradient, fisher)
            change, descent = new, 0.0
            for p in range(size):
                step[p] = trial[p] - row[p]
                descent += step[p] * (gradient[p] + new_gradient[p])
                change += new_gradient[p]
            finite = math.isfinite(change)
            if iteration and finite:
                _update(hessian, step, gradient, new_gradient)
            if not iteration or (finite and new < value + _ROUNDING * (descent < 0)):
                value, gained, radius = new, value - new, min(2 * radius, 1.0)
                for p in range(size):
                    row[p], gradient[p] = trial[p], new_gradient[p]
            else:
                radius = min(length, radius) / 3
            if not iterations or not (finite or iteration):
                break
            if fresh and not iteration:
                for p in range(size):
                    hessian[p, p] += _RIDGE / scale[p] ** 2 if scale[p] else 0.0

            edm = _newton_step(hessian, gradient, row, lower[r], upper[r], scale, step)
            # The Hessian may be too steep at first, so the last step must have gained little too.
            trusted = gained < min(30 * tolerance, _NEARLY) or not (fresh or iteration)
            settled = edm < (tolerance if trusted else tolerance / 10)
            converged[r] = settled or (radius < _STALLED and edm < 50 * tolerance)
            beaten = value - _GAIN_FACTOR * edm - min(2 * gained, 3.0) - _MARGIN > bars[group[r]]
            if settled:
                value -= _finish(row, gradient, hessian, step, lower[r], upper[r])
            if settled or beaten or radius < _STALLED:
                break
            length = 0.0
            for p in range(size):
                length = max(length, abs(step[p]) / scale[p] if scale[p] else 0.0)
            for p in range(size):
                ahead = row[p] + step[p] * min(1.0, radius / length)
                trial[p] = min(max(ahead, lower[r, p]), upper[r, p])
        values[r] = value
        if value < bars[group[r]]:
            bars[group[r]] = value


@inner
def _newton_step(
    hessian: Array, gradient: Array, x: Array, lower: Array, upper: Array, scale: Array, step: Array
) -> float:
    """Fill `step`, holding the parameters that would leave their bounds. Returns the EDM."""
    size = len(x)
    free, root = np.empty(size, np.int64), np.empty((size, size))
    held, solution = np.empty(size, np.bool_), np.empty(size)
    for p in range(size):
        step[p], held[p] = -gradient[p], not scale[p]
    edm, changed = 0.0, True
    while True:
        count = 0
        for p in range(size):
            slack = 1e-9 * scale[p]
            leaves = x[p] <= lower[p] + slack if step[p] < 0 else x[p] >= upper[p] - slack
            if leaves and not held[p]:
                held[p] = changed = True
            if not held[p]:
                free[count], count = p, count + 1
        if not changed:
            return edm
        # Cholesky's method. A pivot that rounding has spoilt is raised, which shortens the step.
        edm, changed = 0.0, False
        for a in range(count):
            for b in range(a + 1):
                rest = hessian[free[a], free[b]]
                for c in range(b):
                    rest -= root[a, c] * root[b, c]
                least = 1e-6 * (abs(hessian[free[a], free[a]]) + scale[free[a]] ** -2)
                root[a, b] = rest / root[b, b] if b < a else math.sqrt(max(abs(rest), least))
            rest = -gradient[free[a]]
            for c in range(a):
                rest -= root[a, c] * solution[c]
            solution[a] = rest / root[a, a]
            edm += solution[a] ** 2 / 2
        for p in range(size):
            step[p] = 0.0
        for a in range(count - 1, -1, -1):
            for c in range(a + 1, count):
                solution[a] -= root[c, a] * solution[c]
            solution[a] /= root[a, a]
            step[free[a]] = solution[a]


@inner
def _finish(
    x: Array, gradient: Array, hessian: Array, step: Array, lower: Array, upper: Array
) -> float:
    """Take the last, small step on trust, as far as the bounds allow. Returns what it gains."""
    share, gain = 1.0, 0.0
    for p in range(len(x)):
        if step[p]:
            share = min(share, ((upper[p] if step[p] > 0 else lower[p]) - x[p]) / step[p])
    for p in range(len(x)):
        gain -= share * (1 - share / 2) * step[p] * gradient[p]
        x[p] += share * step[p]
        for q in range(len(x)):
            gradient[p] += hessian[p, q] * share * step[q]
    return gain


@inner
def _update(hessian: Array, step: Array, gradient: Array, new_gradient: Array) -> None:
    """The BFGS update. A step that finds hardly any curvature only softens the matrix along it.

    Powell's damping would also stiffen it across the step, fivefold each time, until any point
    passed for a minimum.
    """
    size = len(step)
    predicted, change = np.zeros((2, size))
    expected = found = 1e-30
    for p in range(size):
        for q in range(size):
            predicted[p] += hessian[p, q] * step[q]
        expected += step[p] * predicted[p]
        found += step[p] * (new_gradient[p] - gradient[p])
    if not expected > 0:
        return
    flat, found = found < _SOFTEST * expected, max(found, _SOFTEST * expected)
    for p in range(size):
        change[p] = _SOFTEST * predicted[p] if flat else new_gradient[p] - gradient[p]
    for p in range(size):
        for q in range(size):
            hessian[p, q] += change[p] * change[q] / found - predicted[p] * predicted[q] / expected
