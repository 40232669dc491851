"""What scans, limits, toys and plots need of a likelihood."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import MIN_WIDTH, Dependent, Derivatives
from liv_dashboard.inference.model import PulseModel
from liv_dashboard.inference.observation import Observation
from liv_dashboard.inference.parameters import Parameter, Parameters

_PHASES = 250
"""The most phase nodes on the lowest rung."""


class Evaluation(NamedTuple):
    """For each row: −2 ln(L / L without a pulse), its gradient, and an estimate of its Hessian."""

    value: Array
    gradient: Array
    curvature: Array | None = None


class ExcessMap(NamedTuple):
    """Weighted excess over a flat light curve, on a grid of (phase, ln E), to look for ridges."""

    phase: Array
    log_energy: Array
    excess: Array
    variance: Array


class Likelihood(ABC):
    """A likelihood in its fast form, which evaluates many parameter rows at once.

    The fast form sums over a grid in place of the events. Grids form a ladder: `finer` is the same
    likelihood one rung up, and the difference between two rungs measures the lower one's error.
    """

    more_phases: tuple[float, ...]
    """For each rung, its phase nodes over those of the lowest."""

    block_size = 120_000
    """How many numbers to work on at once, so that they stay in the processor's cache."""

    def __init__(
        self, observation: Observation, pulse: PulseModel, amplitude: Iterable[Parameter]
    ) -> None:
        self.observation, self.pulse = observation, pulse
        self.parameters = Parameters([*pulse.parameters(), *amplitude])
        self.rung, self.top_rung = 0, len(self.more_phases) - 1
        self.phases: float
        """How many phase nodes span the ON window on the lowest rung."""

    @property
    @abstractmethod
    def nodes(self) -> int:
        """The size of the grid."""

    @property
    def has_priors(self) -> bool:
        """Whether outside knowledge says that there is a pulse."""
        return False

    @abstractmethod
    def _evaluate(self, x: Array, curvature: bool) -> Evaluation:
        """Evaluate one block of rows."""

    @abstractmethod
    def _build(self) -> None:
        """Put the events on the grid of `phases` and `rung`."""

    @abstractmethod
    def exact(self, near: Array) -> Callable[[Array], float]:
        """The per-event reference, for rows like `near`: one row → its value."""

    @abstractmethod
    def excess_map(self, row: Array) -> ExcessMap:
        """The data, weighted for a pulse with the spectrum of `row`."""

    @abstractmethod
    def report(self, x: Array) -> dict[str, Array]:
        """The parameters of the rows as they are quoted, each shaped (rows, 1)."""

    @abstractmethod
    def predict(self, row: Array, phase: Array, e_min: float, e_max: float) -> tuple[Array, float]:
        """Pulsed events per unit phase at `phase`, and the flat level, in a part of the range."""

    def evaluate(self, x: Array, curvature: bool = False) -> Evaluation:
        """Evaluate the rows `x`."""
        rows = max(1, self.block_size // self.nodes)
        blocks = [self._evaluate(x[i : i + rows], curvature) for i in range(0, len(x), rows)]
        if len(blocks) == 1:
            return blocks[0]
        value, gradient, matrices = zip(*blocks, strict=True)
        matrix = np.concatenate(matrices) if curvature else None
        return Evaluation(np.concatenate(value), np.concatenate(gradient), matrix)

    @cached_property
    def finer(self) -> Self | None:
        """The next rung, or None at the top."""
        return self._on_grid(self.phases, self.rung + 1) if self.rung < self.top_rung else None

    def on_rung(self, rung: int) -> Self:
        """This rung or a higher one."""
        return self.finer.on_rung(rung) if rung > self.rung and self.finer else self

    def rung_for(self, x: Array) -> Array:
        """For each row, the lowest rung from here up that can hold its narrowest pulse."""
        pulse, window = self.pulse, self.pulse.window.width
        (centre, _), (trailing, _), (leading, _) = pulse.at(self.parameters.columns(x), self._span)
        width = np.where(np.abs(centre) < 0.6 * window, np.minimum(trailing, leading), window)
        needed = 0.7 * pulse.shape.nodes_per_width * window / np.maximum(width.min(1), MIN_WIDTH)
        rung = np.searchsorted(self.more_phases, needed / self.phases)
        return np.clip(rung, self.rung, self.top_rung)

    @cached_property
    def _span(self) -> Array:
        """A few values of ln E across the photons."""
        return np.linspace(math.log(self.pulse.e_min), np.log(self.observation.on.energy.max()), 12)

    def resolving(self, row: Array) -> Self:
        """This likelihood, or one with more phase nodes if the row's pulse is too narrow for it."""
        width = math.exp(row[self.parameters.index["width"]])
        needed = min(self.pulse.shape.nodes_per_width * self.pulse.window.width / width, _PHASES)
        return self if needed < 1.2 * self.phases else self._on_grid(needed, self.rung)

    def _on_grid(self, phases: float, rung: int) -> Self:
        other = copy.copy(self)
        vars(other).pop("finer", None)
        other.phases, other.rung = phases, rung
        other._build()
        return other

    def _chain(self, terms: Iterable[tuple[Array, Derivatives]]) -> Array:
        """Derivatives by each parameter, from those by each quantity. Parameters come first."""
        result = None
        for outer, inner in terms:
            if result is None:
                result = np.zeros((len(self.parameters), *outer.shape), outer.dtype)
            for name, derivative in inner.items():
                result[self.parameters.index[name]] += outer * derivative
        assert result is not None
        return result


def add(first: Dependent, second: Dependent) -> Dependent:
    """The sum of two quantities that depend on different parameters."""
    return first[0] + second[0], {**first[1], **second[1]}
