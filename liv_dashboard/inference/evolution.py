"""How the pulse changes with energy: the paper's evolution models 1, 2 and 3.

Phases count from the centre of the ON window, and widths are fitted as logarithms.
"""

import math
from dataclasses import dataclass

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.parameters import Parameter

Derivatives = dict[str, Array | float]
"""The derivatives of one quantity, by parameter name."""
Dependent = tuple[Array, Derivatives]

MIN_WIDTH = 0.002
TRANSITION_STEP = math.log(10 / 1.2) / 12
"""The spacing in ln E of the 13 transition energies, from 1.2 to 10 times the lowest energy."""


def phase_parameter(name: str, window: float) -> Parameter:
    """A peak position inside an ON window of the given width."""
    return Parameter(name, 0.0, -window / 2, window / 2, window / 6)


def width_parameter(name: str, window: float) -> Parameter:
    """The logarithm of a width, up to half the ON window."""
    start = max(window / 7, MIN_WIDTH)
    return Parameter(name, math.log(start), math.log(MIN_WIDTH), math.log(window / 2), 0.6)


@dataclass(frozen=True)
class Constant:
    """Model 1: the same pulse at every energy."""

    window: float
    e_min: float

    @property
    def transitions(self) -> Array:
        """The values of ln E at which the pulse may jump."""
        return np.empty(0)

    def parameters(self) -> list[Parameter]:
        """The model's own parameters."""
        return [phase_parameter("phase", self.window), width_parameter("width", self.window)]

    def at(self, p: dict[str, Array], log_energy: Array) -> tuple[Dependent, Dependent]:
        """The phase and the width at each ln E, with their derivatives."""
        width = np.exp(p["width"])
        return (p["phase"], {"phase": 1.0}), (width, {"width": width})

    def report(self, p: dict[str, Array]) -> dict[str, Array]:
        """The parameters beyond phase and width, as the paper quotes them."""
        return {}


class Gradual(Constant):
    """Model 2: σ(E) = σ₀ − slope · log₁₀(E / e_min)."""

    def parameters(self) -> list[Parameter]:
        slope = Parameter("slope", 0.0, -self.window / 2, self.window / 2, self.window / 10)
        return [*super().parameters(), slope]

    def at(self, p: dict[str, Array], log_energy: Array) -> tuple[Dependent, Dependent]:
        phase, (width, derivatives) = super().at(p, log_energy)
        decades = (log_energy - math.log(self.e_min)) / math.log(10)
        return phase, (width - p["slope"] * decades, {**derivatives, "slope": -decades})

    def report(self, p: dict[str, Array]) -> dict[str, Array]:
        return {"slope": p["slope"]}


class Abrupt(Constant):
    """Model 3: phase and width jump at a true energy, which takes the values of a grid."""

    @property
    def transitions(self) -> Array:
        return math.log(1.2 * self.e_min) + TRANSITION_STEP * np.arange(13)

    def parameters(self) -> list[Parameter]:
        first, last = self.transitions[[0, -1]]
        return [
            *super().parameters(),
            phase_parameter("phase_high", self.window),
            width_parameter("width_high", self.window),
            Parameter("transition", first, first, last, 0.0),
        ]

    def at(self, p: dict[str, Array], log_energy: Array) -> tuple[Dependent, Dependent]:
        above = (log_energy >= p["transition"]).astype(log_energy.dtype)
        below = 1 - above
        phase = below * p["phase"] + above * p["phase_high"]
        low, high = below * np.exp(p["width"]), above * np.exp(p["width_high"])
        return (
            (phase, {"phase": below, "phase_high": above}),
            (low + high, {"width": low, "width_high": high}),
        )

    def report(self, p: dict[str, Array]) -> dict[str, Array]:
        return {
            "phase_jump": p["phase_high"] - p["phase"],
            "width_high": np.exp(p["width_high"]),
            "transition": np.exp(p["transition"]),
        }


EVOLUTIONS = {1: Constant, 2: Gradual, 3: Abrupt}
