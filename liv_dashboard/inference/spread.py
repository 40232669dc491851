"""Weights on a grid that stand for the ON events in a sum.

A smooth function summed over the events equals its interpolation summed over the nodes: cubic in
ln E, and one polynomial through Gauss-Legendre nodes in phase. What is interpolated is the function
divided by the signal-to-background ratio, which takes out both the steep spectrum and the kinks of
the background.
"""

from functools import lru_cache

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.grid import ResponseGrid
from liv_dashboard.inference.observation import Observation
from liv_dashboard.physics.quadrature import cubic_weights, legendre

_EVENTS_AT_ONCE = 16_384
_RUN = 1024
_CELLS = 64


class Spreader:
    """The ON events, prepared once for every grid.

    They are sorted by sample and energy, so that a run of them touches only a few nodes.
    """

    def __init__(self, observation: Observation, dtype: type) -> None:
        events, window = observation.on, observation.selection.on
        assert events.sample is not None and observation.background is not None
        self._background = background = observation.background
        low, high = background.ranges.T.astype(dtype)
        log_energy = np.log(events.energy, dtype=dtype)
        place = (log_energy - low[events.sample]) / (high - low)[events.sample]
        cell = events.sample.astype(np.int32) * _CELLS + (place * (_CELLS - 1)).astype(np.int32)
        order = np.argsort(cell.astype(np.min_scalar_type(len(low) * _CELLS)), kind="stable")
        self._sample, self._place = events.sample[order].astype(np.int32), place[order]
        self._x: Array = (window.offset(events.phase) * (2 / window.width)).astype(dtype)[order]
        self._log_background = background.log_density(self._sample, log_energy[order])
        self._count = None if events.count is None else events.count[order]

    def weights(self, grid: ResponseGrid, phases: int) -> Array:
        """The weights on (phase node, sample × energy node)."""
        samples, nodes = grid.log_energy.shape
        signal = grid.signal
        log_signal = np.log(np.maximum(signal, 1e-6 * signal.max(1, keepdims=True) + 1e-300))
        log_signal -= log_signal.max(1, keepdims=True)
        flat_signal: Array = log_signal.ravel().astype(self._x.dtype)
        moments = np.zeros((samples * nodes, phases))
        for start in range(0, len(self._x), _EVENTS_AT_ONCE):
            part = slice(start, start + _EVENTS_AT_ONCE)
            first, weight = cubic_weights(self._place[part] * (nodes - 1), nodes)
            node = first + self._sample[part] * nodes + np.arange(4)[:, None]
            weight *= np.exp((weight * flat_signal[node]).sum(0) - self._log_background[part])
            if self._count is not None:
                weight *= self._count[part]
            _add_moments(moments, node, weight, _chebyshev(self._x[part], phases))
        log_background = self._background.log_density(np.arange(samples)[:, None], grid.log_energy)
        return (moments @ _to_nodes(phases)).T * np.exp(log_background - log_signal).ravel()


def _add_moments(moments: Array, node: Array, weight: Array, table: Array) -> None:
    """Add each event's column of `table` at its four nodes, as one dense product a run."""
    for start in range(0, table.shape[1], _RUN):
        run = slice(start, start + _RUN)
        first, last, events = node[0, run].min(), node[-1, run].max(), len(node[0, run])
        matrix = np.zeros((last + 1 - first, events), weight.dtype)
        matrix.ravel()[(node[:, run] - first) * events + np.arange(events)] = weight[:, run]
        moments[first : last + 1] += matrix @ table[:, run].T


def _chebyshev(x: Array, n: int) -> Array:
    """T₀(x) … Tₙ₋₁(x). Unlike `chebvander`, this makes no temporary arrays."""
    table = np.empty((n, len(x)), x.dtype)
    table[0], table[1], twice = 1, x, 2 * x
    for degree in range(2, n):
        np.multiply(table[degree - 1], twice, out=table[degree])
        table[degree] -= table[degree - 2]
    return table


@lru_cache(maxsize=32)
def _to_nodes(n: int) -> Array:
    """Turns Chebyshev moments into weights on the Gauss-Legendre nodes."""
    return np.linalg.inv(_chebyshev(legendre(n)[0], n).T)
