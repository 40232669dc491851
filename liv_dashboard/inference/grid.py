"""The grids on which the extended likelihood is summed."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.data.response import Sample, true_range
from liv_dashboard.inference.evolution import TRANSITION_STEP
from liv_dashboard.physics.quadrature import panels
from liv_dashboard.physics.spectra import Spectrum

REFERENCE = Spectrum(flux=1.0, index=3.0)
"""Kernels are folded with this spectrum, so that what multiplies them stays near one."""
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
