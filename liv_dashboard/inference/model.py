"""The pulse model that both likelihoods share."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import (
    EVOLUTIONS,
    MIN_WIDTH,
    Dependent,
    Derivatives,
    width_parameter,
)
from liv_dashboard.inference.parameters import Parameter
from liv_dashboard.physics.shapes import SHAPES, Shape
from liv_dashboard.physics.window import Window

ORDER, DELAY = 0, 1
"""The first two columns of every parameter row."""
Scores = list[tuple[Array, Derivatives]]
"""d ln(density) / d(quantity) for each quantity of a pulse, with that quantity's derivatives."""
_FLOOR_BLEND = 0.0005


@dataclass(frozen=True)
class Model:
    """What is fitted. A prior is a mean and an error."""

    shape: str = "gaussian"
    evolution: int = 1
    cutoff: float | None = math.inf
    """GeV; infinite for no cutoff, and None for a free one."""
    flux_prior: tuple[float, float] | None = None
    index_prior: tuple[float, float] | None = None
    true_min: float = 0.0
    """The lowest true energy of the pulsar's spectrum, GeV."""
    asymmetry: float | None = None
    """Holds the asymmetry of a two-sided shape, which is otherwise free."""


class Pulse(NamedTuple):
    """The pulse at each (row, energy), with derivatives. Phases count from the window's centre."""

    centre: Dependent
    trailing: Dependent
    leading: Dependent


class PulseModel:
    """Shape, evolution, cutoff and delay.

    The fit never sees λ. Its `delay` is the delay in turns at the pivot energy, which does not
    depend on the distance, and its `phase` is the peak at the pivot, which barely correlates
    with the delay.
    """

    def __init__(self, model: Model, window: Window, e_min: float, pivot: float) -> None:
        self.model, self.window, self.e_min, self.pivot = model, window, e_min, pivot
        self.shape = SHAPES[model.shape]
        self.evolution = EVOLUTIONS[model.evolution](window.width, e_min)

    def farthest_delay(self, order: int) -> float:
        """The delay that moves a photon of the lowest energy by the ON window's width."""
        return self.window.width * (self.pivot / self.e_min) ** order

    def parameters(self) -> list[Parameter]:
        """The pulse's columns, which come first."""
        width = self.window.width
        farthest = self.farthest_delay(2)
        columns = [
            Parameter("order", 1, 1, 2, 0.0),
            Parameter("delay", 0.0, -farthest, farthest, width / 20),
            *self.evolution.parameters(),
        ]
        if self.model.asymmetry is not None:
            lower = math.log(MIN_WIDTH - min(self.model.asymmetry, 0))
            columns = [
                replace(c, lower=lower, start=max(c.start, lower)) if c.name == "width" else c
                for c in columns
            ]
        elif self.shape.two_sided:
            columns.append(width_parameter("leading", width))
        if self.model.cutoff is None:
            # pivot / cutoff, so that "no cutoff" is an ordinary value: 0
            columns.append(Parameter("cutoff", 0.0, 0.0, 10.0, 0.3))
        return columns

    def at(self, p: dict[str, Array], log_energy: Array) -> Pulse:
        """The pulse at true energies."""
        (phase, by_phase), width = self.evolution.at(p, log_energy)
        lever = np.expm1(p["order"] * (log_energy - math.log(self.pivot)))
        centre = phase + p["delay"] * lever, {**by_phase, "delay": lever}
        trailing = _floored(width)
        if not self.shape.two_sided:
            return Pulse(centre, trailing, trailing)
        asymmetry, by_asymmetry = self._asymmetry(p)
        by_leading = dict(width[1])
        for name, derivative in by_asymmetry.items():
            by_leading[name] = by_leading.get(name, 0.0) + derivative
        return Pulse(centre, trailing, _floored((width[0] + asymmetry, by_leading)))

    def _asymmetry(self, p: dict[str, Array]) -> Dependent:
        if self.model.asymmetry is not None:
            return np.full_like(p["width"], self.model.asymmetry), {}
        leading, trailing = np.exp(p["leading"]), np.exp(p["width"])
        return leading - trailing, {"leading": leading, "width": -trailing}

    def attenuation(self, p: dict[str, Array], log_energy: Array) -> Dependent:
        """−E / cutoff, the logarithm of the cutoff's factor."""
        energy = np.exp(log_energy)
        if self.model.cutoff is not None:
            return -energy / self.model.cutoff, {}
        return -p["cutoff"] * (energy / self.pivot), {"cutoff": -energy / self.pivot}

    def report(self, p: dict[str, Array]) -> dict[str, Array]:
        """The parameters as the paper quotes them, with the phase at zero energy."""
        values = {
            "phase": self.window.centre + p["phase"] - p["delay"],
            "width": np.exp(p["width"]),
            **self.evolution.report(p),
        }
        if self.shape.two_sided:
            values["asymmetry"] = self._asymmetry(p)[0]
        if self.model.cutoff is None:
            with np.errstate(divide="ignore"):
                values["cutoff"] = self.pivot / p["cutoff"]
        return values

    def density(self, pulse: Pulse, phase: Array) -> tuple[Array, Scores]:
        """The pulse's density and scores, at phases that broadcast against (row, energy)."""
        return density_of(self.shape, pulse, phase)

    def contained(self, pulse: Pulse) -> tuple[Array, list[Array]]:
        """The share of the pulse in the ON window, and its derivatives, ordered as in `density`."""
        (centre, _), (trailing, _), (leading, _) = pulse
        half = self.window.width / 2
        offset = np.stack([half - centre, -half - centre])
        before = offset < 0
        side = np.where(before, leading, trailing)
        integral = self.shape.integral(offset, trailing, leading)
        density = self.shape.density(offset, trailing, leading)
        stretch = (integral - density * offset) / side
        share = integral[0] - integral[1]
        dilution = share / (trailing + leading)
        early = stretch[0] * before[0] - stretch[1] * before[1]
        widths = [stretch[0] - stretch[1] - early - dilution, early - dilution]
        if not self.shape.two_sided:
            widths = [widths[0] + widths[1]]
        return share, [density[1] - density[0], *widths]


def density_of(shape: Shape, pulse: Pulse, phase: Array) -> tuple[Array, Scores]:
    """A shape's density and scores."""
    (centre, by_centre), (trailing, by_trailing), (leading, by_leading) = pulse
    offset = phase - centre
    inverse = 1 / trailing
    if shape.two_sided:
        before = offset < 0
        inverse = np.where(before, 1 / leading, inverse)
    z = offset * inverse
    density, steepness = shape.profile(z)
    norm = 2 / (trailing + leading)
    shift = steepness * inverse
    stretch = shift * z
    if shape.two_sided:
        early = stretch * before
        widths = [(stretch - early - norm / 2, by_trailing), (early - norm / 2, by_leading)]
    else:
        widths = [(stretch - norm, by_trailing)]
    return density * norm, [(shift, by_centre), *widths]


def _floored(width: Dependent) -> Dependent:
    """Leave widths from `MIN_WIDTH` up as they are, and level smaller ones off smoothly."""
    value, derivatives = width
    if value.min() >= MIN_WIDTH * (1 - 1e-6):
        return width
    rise = np.clip((value - MIN_WIDTH) / (2 * _FLOOR_BLEND) + 1, 0, 1)
    floored = np.where(rise < 1, MIN_WIDTH + _FLOOR_BLEND * (rise * rise - 1), value)
    return floored, {name: rise * derivative for name, derivative in derivatives.items()}
