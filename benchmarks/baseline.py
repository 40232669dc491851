"""What a careful analyser would write instead of this program.

The per-event likelihood in vectorised NumPy, with its constants computed once, under MIGRAD and
MINOS. It is a Gaussian pulse with the paper's priors. It takes the product's events, responses
and background spectra but none of its fitting code, so the tests use it as a reference too.
"""

import numpy as np
from iminuit import Minuit
from scipy.special import ndtr

from liv_dashboard.arrays import Array
from liv_dashboard.inference.observation import Observation

NODES = 24
COEFFICIENT = {1: 6.1084e-7, 2: 9.1626e-12}
"""Turns per GeVⁿ at 2.0 kpc and 33.7 ms."""
THRESHOLD = {1: 3.96, 2: 2.76}


class Baseline:
    """−2 ln L of one order. The flux is in 10⁻¹⁰ TeV⁻¹ cm⁻² s⁻¹, and the phase is at the pivot."""

    def __init__(self, observation: Observation, order: int) -> None:
        on, selection, background = observation.on, observation.selection, observation.background
        assert on.sample is not None and background is not None
        self.order, self.window = order, selection.on
        self._sample, self._phase = on.sample.astype(int), on.phase.astype(float)[:, None]
        log_energy, samples = np.log(on.energy.astype(float)), observation.samples
        pivot = 1.5 * selection.e_min

        x, weight = np.polynomial.hermite_e.hermegauss(NODES)
        resolution = np.array([sample.response.resolution for sample in samples])
        true = np.exp(log_energy[:, None] - resolution[self._sample, None] * x)
        exposure = np.empty_like(true)
        for index, sample in enumerate(samples):
            rows = self._sample == index
            exposure[rows] = sample.live_time * sample.response.area(true[rows])
        shape = np.exp(background.log_density(self._sample, log_energy))
        self._kernel = exposure * true * 1e-13 * weight / (2 * np.pi) / shape[:, None]
        self._log_true = np.log(true / 50)
        self._lever = COEFFICIENT[order] * (true**order - pivot**order)

        grid = np.geomspace(selection.e_min / 4, selection.e_max * 4, 300)
        area = sum(s.exposure(selection.e_min, selection.e_max, grid) for s in samples)
        self._grid_exposure = area * grid * 1e-13 * np.log(grid[1] / grid[0])
        self._grid_log_true = np.log(grid / 50)
        self._grid_lever = COEFFICIENT[order] * (grid**order - pivot**order)

        self._n_off, self._width = background.counts.sum(1), observation.total_width
        self._flat = (self._n_off + np.bincount(self._sample, minlength=len(samples))) / self._width

    def __call__(self, tau: float, phase: float, width: float, flux: float, index: float) -> float:
        z = (self._phase - phase - tau * self._lever) / width
        density = np.exp(-0.5 * z * z - index * self._log_true)
        signal = flux / width * np.einsum("ij,ij->i", self._kernel, density)
        peak = phase + tau * self._grid_lever - self.window.start
        inside = ndtr((self.window.width - peak) / width) - ndtr(-peak / width)
        expected = flux * (self._grid_exposure * np.exp(-index * self._grid_log_true)) @ inside
        level = self._flat
        for _ in range(2):  # each sample's background level, profiled
            pulsed = np.bincount(self._sample, signal / (signal + level[self._sample]), len(level))
            level = self._flat - pulsed / self._width
        cost = expected + self._width * (level - self._flat).sum()
        cost -= self._n_off @ np.log(level / self._flat)
        cost -= np.log((signal + level[self._sample]) / self._flat[self._sample]).sum()
        return float(2 * cost + ((flux - 5.7) / 0.6) ** 2 + ((index - 3.0) / 0.1) ** 2)

    def minuit(self) -> Minuit:
        """A minimiser at the paper's values."""
        minuit = Minuit(self, tau=0.0, phase=0.403, width=0.015, flux=6.0, index=2.9)
        minuit.errors = 8.0**self.order, 0.004, 0.003, 0.6, 0.07
        start, width = self.window.start, self.window.width
        minuit.limits = None, (start, start + width), (0.002, width / 2), (0, None), (1, 5)
        return minuit

    def limits(self) -> Array:
        """The two values of τ at which MINOS finds the published threshold."""
        minuit = self.minuit()
        minuit.errordef = THRESHOLD[self.order]
        errors = minuit.migrad().minos("tau").merrors["tau"]
        return minuit.values["tau"] + np.array([errors.lower, errors.upper])
