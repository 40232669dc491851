"""Photon spectra."""

import math
from dataclasses import dataclass

import numpy as np

from liv_dashboard.arrays import Array

FLUX_ENERGY = 50.0
"""The energy at which a pulsar's flux is quoted, GeV."""


@dataclass(frozen=True)
class Spectrum:
    """dN/dE = flux · x^(−index − curvature · log₁₀ x) · exp(−E / cutoff), with x = E / energy.

    `flux` is in TeV⁻¹ cm⁻² s⁻¹, and energies are in GeV.
    """

    flux: float
    index: float
    energy: float = FLUX_ENERGY
    curvature: float = 0.0
    cutoff: float = math.inf

    def __call__(self, energy: Array) -> Array:
        """Photons per unit ln E, cm⁻² s⁻¹."""
        x = energy / self.energy
        shape = x ** (-self.index - self.curvature * np.log10(x)) * np.exp(-energy / self.cutoff)
        return self.flux * shape * energy / 1000
