"""The inner loop of the extended likelihood: fold a signal with the response, and sum over events.

A sample's `level` is its background over what it would be with no pulse, and `ratio` is the signal
density over that background's density. Then, summed over samples,

    −ln L = signal events + (level − 1) · all events − OFF events · ln(level)
            − Σ_ON ln(level + ratio).
"""

from itertools import combinations_with_replacement

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.blur import BlurredPulse
from liv_dashboard.inference.grid import ResponseGrid
from liv_dashboard.inference.likelihood import Evaluation

_LOWEST_LEVEL = 1e-4
_NODES_AT_ONCE = 100_000
"""So many numbers stay in the processor's cache."""


class Folding:
    """−2 ln L on one grid, with each sample's background level profiled out.

    A signal is given in events per unit phase, as if all its photons had each node's true energy.
    """

    def __init__(
        self,
        grid: ResponseGrid,
        phase_weight: Array,
        weights: Array,
        background: Array,
        events: tuple[Array, Array],
    ) -> None:
        """`weights` stand for the ON events, and `events` counts each sample's ON and OFF ones."""
        dtype = phase_weight.dtype
        self._n_on, n_off = events
        self._events = self._n_on + n_off
        self._total = np.maximum(self._events, 1e-9)
        self._lowest = np.maximum(n_off / self._total, _LOWEST_LEVEL)
        self._phase_weight, self._ones = phase_weight, np.ones_like(phase_weight)
        self.counts = grid.counts / grid.counts.sum()
        """The share of the events at each (sample, true node)."""
        self._exposure = (phase_weight[:, None, None] * self.counts.sum(0)).astype(dtype)

        # Nodes without events add nothing. Every sample keeps one, so that it has a place in sums.
        used = np.count_nonzero(weights, axis=0).reshape(background.shape) > 0
        used[:, 0] = True
        self._sizes = used.sum(1)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.weights = np.ascontiguousarray(weights[:, used.ravel()], dtype)
        self._weight_sums = np.add.reduceat(self.weights.sum(0, dtype=float), self._starts)
        scale = 1 / (grid.counts.sum() * background)
        factors = [(grid.factors[0] * scale.reshape(-1, 1))[used.ravel()], *grid.factors[1:]]
        self._factors: list[Array] = [
            np.where(np.abs(f) > 1e-14 * f.max(), f, 0).astype(dtype) for f in factors
        ]
        self._transposed = [np.ascontiguousarray(f.T) for f in reversed(self._factors)]
        self.purity: Array = ((grid.signal * scale).ravel() @ grid.reached).astype(dtype)
        """The ratio for a unit signal, at the nodes that photons of each true energy reach."""

    def evaluate(self, pulse: BlurredPulse, curvature: bool) -> Evaluation:
        """Evaluate the pulse's rows."""
        count, _, rows, nodes = pulse.coefficients.shape
        value, moments = np.empty(rows), np.empty((count, rows, nodes), self.weights.dtype)
        products = np.empty((count, *moments.shape), moments.dtype) if curvature else None
        size = max(1, _NODES_AT_ONCE // self.weights.size)
        for block in (slice(first, first + size) for first in range(0, rows, size)):
            layers = pulse.layers(block)
            signal = layers[0] * pulse.height[block]
            value[block], slope = self._value_and_slope(signal)
            for layer, moment in zip(layers, moments, strict=True):
                np.einsum("mrj,mrj->rj", slope, layer, out=moment[block])
            if products is not None:
                self._fisher(signal, layers, products[:, :, block])
        gradient = -2 * np.einsum("aprj,arj->rp", pulse.coefficients, moments).astype(float)
        if products is None:
            return Evaluation(value, gradient)
        weighted = np.einsum("abrj,bprj->aprj", products, pulse.coefficients)
        halves = weighted.transpose(0, 2, 1, 3) @ pulse.coefficients.transpose(0, 2, 3, 1)
        return Evaluation(value, gradient, 2 * halves.sum(0, dtype=float))

    def to_true(self, weights: Array) -> Array:
        """The transpose of folding: from the samples' energy nodes to the true nodes."""
        for factor in self._factors:
            weights = weights @ factor
        return weights

    def _value_and_slope(self, signal: Array) -> tuple[Array, Array]:
        """−2 ln L, and the derivative of ln L by the signal on (phase node, row, true node)."""
        phases, rows, _ = signal.shape
        in_window = self._phase_weight @ signal.reshape(phases, -1)
        events = in_window.reshape(rows, -1) @ self.counts.T
        ratio = signal.transpose(1, 0, 2).reshape(rows * phases, -1)
        for factor in self._transposed:
            ratio = ratio @ factor
        level, left, total, pull = self._profile_levels(ratio.reshape(rows, phases, -1), events)
        # Sums over the phases first are short, and so keep their digits in single precision.
        logs = np.einsum("rmn,mn->rn", np.log(total, out=total), self.weights)
        cost = events + (level - 1) * self._total
        cost -= (self._events - self._weight_sums) * np.log(level)
        slope = self.to_true(pull.reshape(rows * phases, -1)).reshape(rows, phases, -1)
        slope = np.subtract(slope.transpose(1, 0, 2), self._exposure, out=np.empty_like(signal))
        return 2 * (cost.sum(1) - logs.sum(1, dtype=float)) - left, slope

    def _profile_levels(self, ratio: Array, events: Array) -> tuple[Array, Array, Array, Array]:
        """Nearly the best levels, and how much the very best would lower −2 ln L.

        Also level + ratio, and the weights divided by that.
        """
        better = np.maximum(1 - events / self._total, self._lowest)
        total, pull = np.empty_like(ratio), np.empty_like(ratio)
        for _ in range(30):
            level = better.astype(ratio.dtype)
            np.add(ratio, level.repeat(self._sizes, axis=1)[:, None], out=total)
            np.divide(self.weights, total, out=pull)
            # Each event is shared out between signal and background, and the latter are counted.
            pulls = np.add.reduceat(self._ones @ pull, self._starts, axis=1, dtype=float)
            signal = self._weight_sums - level * pulls
            better = np.minimum(np.maximum(1 - signal / self._total, self._lowest), 1)
            # The parabola that gives what is left is wrong by about the signal's share of events.
            error = np.abs(better - level)
            left = error * error * self._total / better
            if (left * np.minimum(1 - better + error, 1)).sum(1).max() < 1e-3:
                break
        return level.astype(float), left.sum(1), total, pull

    def _fisher(self, signal: Array, layers: list[Array], out: Array) -> None:
        """The layers' Fisher matrix without dispersion: rough, but only a first guess."""
        weight = self._exposure / (1 / (self.purity + 1e-30) + signal)
        weighted = [weight * layer for layer in layers]
        for a, b in combinations_with_replacement(range(len(layers)), 2):
            out[b, a] = np.einsum("mrj,mrj->rj", weighted[a], layers[b], out=out[a, b])
