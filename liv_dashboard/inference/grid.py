"""The grids on which the extended likelihood is summed, and the spreading of events onto them."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csc_array

from liv_dashboard.arrays import Array
from liv_dashboard.data.response import Sample, true_range
from liv_dashboard.inference.evolution import TRANSITION_STEP
from liv_dashboard.inference.observation import Observation
from liv_dashboard.physics.quadrature import cubic_weights, legendre, panels
from liv_dashboard.physics.spectra import Spectrum

REFERENCE = Spectrum(flux=1.0, index=3.0)
"""Kernels are folded with this spectrum, so that what multiplies them stays near one."""
_EVENTS_AT_ONCE = 16_384
_WORTH_FACTORING = 120


def true_nodes(
    low: float, high: float, step: float, jump: float | None = None
) -> tuple[Array, Array]:
    """Nodes in ln(true energy) and their weights, for an integral from `low` to `high` GeV.

    Equal steps are best for a smooth integrand. For one that jumps at `jump` plus multiples of
    `TRANSITION_STEP`, Gauss-Legendre panels end at each of those.
    """
    first, last = math.log(low), math.log(high)
    if jump is None:
        return panels(np.linspace(first, last, math.ceil((last - first) / step) + 1), 1)
    start, stop = (math.ceil((end - jump) / TRANSITION_STEP) for end in (first, last))
    edges = np.append(first, jump + TRANSITION_STEP * np.arange(start, stop + 1))
    return panels(edges, max(3, math.ceil(1.4 * TRANSITION_STEP / step)))


@dataclass(frozen=True, eq=False)
class ResponseGrid:
    """The samples' responses, folded with `REFERENCE` and the weights of the true-energy nodes."""

    log_true: Array
    true_step: Array
    """The stretch of ln E that each true node stands for."""
    log_energy: Array
    """Equal steps over each sample's range of reconstructed energy: (sample, node)."""
    kernel: Array
    """Events per unit ln E: (sample, node, true node)."""
    counts: Array
    """Events in the whole range: (sample, true node)."""

    @cached_property
    def signal(self) -> Array:
        """Events per unit ln E: (sample, node)."""
        return self.kernel.sum(2)

    @cached_property
    def reached(self) -> Array:
        """The share of each true node's events at each (sample × node)."""
        flat = self.kernel.reshape(-1, len(self.log_true))
        return flat / np.maximum(flat.sum(0), 1e-300)

    @cached_property
    def factors(self) -> tuple[Array, ...]:
        """Matrices whose product is the kernel, on (sample × node, true node).

        The dispersion is smooth, so on a fine grid the kernel has a low rank, and two thin
        matrices apply it faster than one wide one.
        """
        flat = self.kernel.reshape(-1, len(self.log_true))
        if len(self.log_true) < _WORTH_FACTORING:
            return (flat,)
        shapes = flat / np.maximum(self.signal.reshape(-1, 1), 1e-300) / self.true_step
        power, vectors = np.linalg.eigh(shapes.T @ shapes)
        basis = vectors[:, power > 1e-11 * power[-1]]
        if 1.5 * basis.shape[1] > len(basis):
            return (flat,)
        return flat / self.true_step @ basis, basis.T * self.true_step


@lru_cache(maxsize=16)
def response_grid(
    samples: tuple[Sample, ...],
    energy_range: tuple[float, float],
    true_min: float,
    steps: tuple[float, float],
    jump: float | None,
) -> ResponseGrid:
    """The grid with the given steps in ln(reconstructed energy) and ln(true energy)."""
    low, high = true_range(samples, *energy_range)
    log_true, step = true_nodes(max(low, true_min), high, steps[1], jump)
    true = np.exp(log_true)
    weight = step * REFERENCE(true)
    ranges = [(max(energy_range[0], s.e_min), min(energy_range[1], s.e_max)) for s in samples]
    first, last = np.log(ranges).T
    nodes = max(4, math.ceil((last - first).max() / steps[0]) + 1)
    log_energy = np.linspace(first, last, nodes, axis=1)
    kernel = [
        sample.kernel(energy[:, None], true)
        for sample, energy in zip(samples, np.exp(log_energy), strict=True)
    ]
    counts = [s.exposure(*ends, true) for s, ends in zip(samples, ranges, strict=True)]
    return ResponseGrid(
        log_true, step, log_energy, np.array(kernel) * weight, np.array(counts) * weight
    )


def spread(observation: Observation, grid: ResponseGrid, phases: int, dtype: type) -> Array:
    """Weights on (phase node, sample × energy node) that stand for the ON events in a sum.

    A smooth function summed over the events equals its interpolation summed over the nodes:
    cubic in ln E, and one polynomial through Gauss-Legendre nodes in phase. What is interpolated
    is the function divided by the signal-to-background ratio, which takes out both the steep
    spectrum and the kinks of the background.
    """
    events, window, background = observation.on, observation.selection.on, observation.background
    assert events.sample is not None and background is not None
    samples, nodes = grid.log_energy.shape
    signal = grid.signal
    log_signal = np.log(np.maximum(signal, 1e-6 * signal.max(1, keepdims=True) + 1e-300))
    log_signal -= log_signal.max(1, keepdims=True)
    flat_signal: Array = log_signal.ravel().astype(dtype)
    start: Array = grid.log_energy[:, 0].astype(dtype)
    per_step = (1 / (grid.log_energy[:, 1] - grid.log_energy[:, 0])).astype(dtype)
    moments = np.zeros((samples * nodes, phases))
    for first_row in range(0, len(events), _EVENTS_AT_ONCE):
        part = events[first_row : first_row + _EVENTS_AT_ONCE]
        assert part.sample is not None
        sample = part.sample.astype(np.intp)
        log_energy = np.log(part.energy, dtype=dtype)
        first, weight = cubic_weights((log_energy - start[sample]) * per_step[sample], nodes)
        node = first + sample * nodes + np.arange(4)[:, None]
        log_ratio = (weight * flat_signal[node]).sum(0) - background.log_density(sample, log_energy)
        weight *= np.exp(log_ratio) if part.count is None else np.exp(log_ratio) * part.count
        columns = np.arange(0, weight.size + 1, 4, dtype=np.int32)
        matrix = csc_array(
            (weight.T.ravel(), node.T.astype(np.int32).ravel(), columns),
            shape=(samples * nodes, len(part)),
        )
        x: Array = (window.offset(part.phase) * (2 / window.width)).astype(dtype)
        moments += matrix @ _chebyshev(x, phases).T
    log_background = background.log_density(np.arange(samples)[:, None], grid.log_energy)
    return (moments @ _to_nodes(phases)).T * np.exp(log_background - log_signal).ravel()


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
