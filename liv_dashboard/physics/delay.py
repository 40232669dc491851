"""The energy-dependent delay, and its conversion to an energy scale."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from liv_dashboard.arrays import Array

Number = TypeVar("Number", float, Array)

ORDERS = {1: "linear", 2: "quadratic"}
SIDES = {1: "subluminal", -1: "superluminal"}
"""Positive λ is subluminal: high energies arrive later."""
REFERENCE_GEV = {1: 1e19, 2: 1e12}
"""λ is this energy divided by the quantum-gravity scale."""
PLANCK_GEV = 1.22e19
_LIGHT_SECONDS_PER_KPC = 3.0856775814913673e19 / 299_792_458


@dataclass(frozen=True)
class Delay:
    """Δφ(E) = c_n · τ · Eⁿ with τ = sgn(λ) |λ|ⁿ, for a pulsar's distance (kpc) and period (ms)."""

    order: int
    distance: float
    period: float

    @property
    def coefficient(self) -> float:
        """c_n, in turns per GeVⁿ."""
        turns_in_flight = self.distance * _LIGHT_SECONDS_PER_KPC / (self.period * 1e-3)
        return (self.order + 1) / 2 * turns_in_flight / REFERENCE_GEV[self.order] ** self.order

    def phase(self, strength: Number, energy: float) -> Number:
        """The delay in turns at `energy` (GeV), for λ = `strength`."""
        return self.coefficient * signed_power(strength, self.order) * energy**self.order

    def strength(self, phase: Number, energy: float) -> Number:
        """The λ that delays a photon of `energy` (GeV) by `phase` turns."""
        return signed_power(phase / (self.coefficient * energy**self.order), 1 / self.order)


def signed_power(value: Number, power: float) -> Number:
    """sgn(value) · |value|^power, which turns λ into τ and back."""
    return np.sign(value) * np.abs(value) ** power


def energy_scale(strength: float | None, order: int) -> float | None:
    """E_QG in GeV for λ = `strength`, or None for no λ."""
    return REFERENCE_GEV[order] / abs(float(strength)) if strength else None
