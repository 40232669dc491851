"""What scans, limits, toys and plots need of a likelihood."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import Dependent, Derivatives
from liv_dashboard.inference.model import PulseModel
from liv_dashboard.inference.observation import Observation
from liv_dashboard.inference.parameters import Parameter, Parameters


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


@dataclass(frozen=True)
class Resolution:
    """How fine a fast likelihood's grid is."""

    phase_step: float
    true_step: float
    """In ln(true energy)."""
    sharpness: float = 1.0
    """How much a strong signal sharpens the log-likelihood, over the pulse itself."""

    def covers(self, need: "Resolution") -> bool:
        """Whether this grid is at least as fine as `need`."""
        return (
            self.phase_step <= need.phase_step
            and self.true_step <= need.true_step
            and self.sharpness >= need.sharpness
        )

    def raised_to(self, need: "Resolution") -> "Resolution":
        """A grid that covers both. It moves in set steps, so that grids can be reused."""

        def factor(ratio: float) -> float:
            return 1.0 if ratio <= 1 else 2 ** (math.ceil(2 * math.log2(ratio) + 0.2) / 2)

        return Resolution(
            self.phase_step / factor(self.phase_step / need.phase_step),
            self.true_step / factor(self.true_step / need.true_step),
            self.sharpness * factor(need.sharpness / self.sharpness),
        )


class Likelihood(ABC):
    """A likelihood in its fast form, which evaluates many parameter rows at once."""

    block_size = 120_000
    """How many numbers to work on at once, so that they stay in the processor's cache."""

    def __init__(
        self, observation: Observation, pulse: PulseModel, amplitude: Iterable[Parameter]
    ) -> None:
        self.observation, self.pulse = observation, pulse
        self.parameters = Parameters([*pulse.parameters(), *amplitude])
        self.resolution: Resolution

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
    def needs(self, x: Array) -> Resolution:
        """The grid that the rows need to be accurate."""

    @abstractmethod
    def on_grid(self, resolution: Resolution) -> Self:
        """The same likelihood on another grid."""

    @abstractmethod
    def exact(self) -> Callable[[Array], float]:
        """The per-event reference: one row → its value."""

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

    def refined(self, x: Array) -> Self:
        """This likelihood if its grid resolves the rows, or else one whose grid does."""
        need = self.needs(x)
        if self.resolution.covers(need):
            return self
        return self.on_grid(self.resolution.raised_to(need))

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

    def _sharpest(self, x: Array, log_energy: Array, matters: Array) -> tuple[float, float]:
        """The narrowest width, and the shortest step in ln E that moves the peak by its width.

        Only the (row, energy) pairs count that `matters` marks and whose peak is in the window.
        """
        p = self.parameters.columns(x)
        (centre, _), (trailing, _), (leading, _) = self.pulse.at(p, log_energy)
        width = np.minimum(trailing, leading)
        inside = matters & (np.abs(centre) < self.pulse.window.width / 2 + width)
        lever = np.exp(p["order"] * (log_energy - math.log(self.pulse.pivot)))
        drift = np.abs(p["delay"]) * p["order"] * lever + 1e-12
        return (
            float(np.where(inside, width, np.inf).min(initial=self.pulse.window.width)),
            float(np.where(inside, width / drift, np.inf).min(initial=1.0)),
        )


def add(first: Dependent, second: Dependent) -> Dependent:
    """The sum of two quantities that depend on different parameters."""
    return first[0] + second[0], {**first[1], **second[1]}
