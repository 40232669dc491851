"""Starting points for fits: where the light curve peaks once a trial delay is taken out."""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import MIN_WIDTH
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.model import DELAY, ORDER

_BINS = 96
_WIDTHS = 5
_SCATTERED = 3
"""Starts a point, for each degree of `freedom`."""


class RidgeFinder:
    """A matched filter over peak phase and width. It only proposes; the likelihood decides."""

    def __init__(self, likelihood: Likelihood, row: Array) -> None:
        self._likelihood, self._map = likelihood, likelihood.excess_map(row)
        self._window = window = likelihood.pulse.window.width
        self._bin = 2 * window / _BINS
        centres = (np.arange(_BINS) + 0.5) * self._bin - window
        self._phases = centres[np.abs(centres) < window / 2]
        # A template narrower than the map's own cells would find the cells.
        narrowest = max(MIN_WIDTH, 0.8 * window / len(self._map.phase))
        self._widths = np.geomspace(narrowest, max(window / 3, narrowest), _WIDTHS)
        z = (centres[:, None, None] - self._phases) / self._widths[:, None]
        self._templates = likelihood.pulse.shape.profile(z)[0].reshape(_BINS, -1)

    def starts(self, x: Array, count: int) -> Array:
        """Copies of the rows at their `count` most significant peaks: (count, row, column)."""
        phase, log_energy, excess, variance = self._map
        pivot = math.log(self._likelihood.pulse.pivot)
        delay = x[:, DELAY, None] * np.expm1(x[:, ORDER, None] * (log_energy - pivot))
        position = (phase[:, None] - delay[:, None, :] + self._window) / self._bin
        index = np.clip(position + 1, 0, _BINS + 1).astype(np.intp)
        index += (_BINS + 2) * np.arange(len(x))[:, None, None]
        signal, noise = (
            np.bincount(index.ravel(), np.tile(w.ravel(), len(x)), len(x) * (_BINS + 2)).reshape(
                len(x), -1
            )[:, 1:-1]
            for w in (excess, variance)
        )
        noise = noise @ self._templates**2
        score = signal @ self._templates / np.sqrt(noise + 1e-3 * noise.max() + 1e-300)
        score = score.reshape(len(x), _WIDTHS, -1)

        result = np.repeat(x[None], count, axis=0)
        log_widths = np.log(self._widths)
        for rows in result:
            width, peak = np.divmod(score.reshape(len(x), -1).argmax(1), len(self._phases))
            for name, column in self._likelihood.parameters.index.items():
                if name.startswith("phase"):
                    rows[:, column] = self._phases[peak]
                elif name.startswith(("width", "leading")):
                    rows[:, column] = log_widths[width]
                elif name == "slope":
                    rows[:, column] = 0
            apart = np.abs(self._phases - self._phases[peak, None])[:, None, :]
            similar = np.abs(log_widths - log_widths[width, None])[:, :, None] < 1.0
            score[similar & (apart < 1.5 * self._widths[width, None, None])] = -np.inf
        return result


def freedom(likelihood: Likelihood) -> int:
    """How many parameters the pulse has beyond one phase and one width."""
    return len(_pulse_names(likelihood)) - 2


def _pulse_names(likelihood: Likelihood) -> list[str]:
    return [c.name for c in likelihood.pulse.parameters()[DELAY + 1 :] if c.name != "cutoff"]


def scattered(likelihood: Likelihood, x: Array) -> tuple[Array, Array]:
    """Copies of the rows with some of the pulse's parameters redrawn, and each one's source row.

    A lopsided or evolving pulse can fit noise in ways that the matched filter does not try. Such
    fits tend to end at a bound, so the draws favour the bounds. They are the same on every run.
    """
    parameters, transitions = likelihood.parameters, likelihood.pulse.evolution.transitions
    source = np.repeat(np.arange(len(x)), _SCATTERED * freedom(likelihood))
    x, rng = x[source], np.random.default_rng(0)
    for name in _pulse_names(likelihood):
        column = parameters.index[name]
        share = rng.random(len(x)) if name.startswith("phase") else rng.beta(0.4, 0.6, len(x))
        drawn = parameters.lower[column] + share * (parameters.upper - parameters.lower)[column]
        if name == "transition":
            drawn = rng.choice(transitions, len(x))
        x[:, column] = np.where(rng.random(len(x)) < 0.7, drawn, x[:, column])
    return x, source
