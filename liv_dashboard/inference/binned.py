"""`equations.binned` for the compiled loops, to which each band is a sample of one energy."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from liv_dashboard.arrays import Array
from liv_dashboard.data.light_curves import SPECTRUM_NODES, LightCurves
from liv_dashboard.inference import equations
from liv_dashboard.inference.kernel.tables import AMPLITUDE, PER_PHASE_STEP, GridTables, PulseTables
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.mixture import pulse_model
from liv_dashboard.inference.model import Model, component_of
from liv_dashboard.inference.observation import Observation
from liv_dashboard.inference.parameters import Nodes, Parameter, Term

_NODES = 2, 3, SPECTRUM_NODES
"""Energies in each band, at each level. Two give the mean shift exactly, in both orders. More are
needed only where a delay smears a band's pulse by more than its width."""
_PREDICTING = 1
"""The level of curves and toys."""
_LEAST_WIDTH = 0.5
"""In bins. The middles of the bins sum a Gaussian of this width to 1%, wherever it lies."""
_OFFSET = 2.0
"""The bound on the logarithm of a band's own factor. Without one, a band with hardly any of the
source's photons would take a chance cluster for the pulse."""


class BinnedLikelihood(Likelihood):
    """Poisson counts in bins of phase. Each band has its own flat level and pulse strength.

    A pulse's amplitude is its share of the band's counts. With proper weights that is about
    the band's mean weight, from which the fit starts. A width includes that of the bins.
    """

    more_phases = (1.0,) * len(_NODES)
    resolution = 0.3
    errors_from_scores = True

    def __init__(self, observation: Observation, model: Model) -> None:
        assert observation.bands is not None
        self.bands = bands = observation.bands
        window, mean = observation.selection.on, bands.mean_energy
        self._inside = window.contains(bands.phase[0])
        self.phase = window.offset(bands.phase[0, self._inside])
        self.counts = bands.counts[:, self._inside]
        self.events = np.maximum(self.counts.sum(1), 1e-9)
        weight = bands.weight[:, 0] / bands.weight.max()
        # The pulse is best measured where its squared significance is highest.
        significance = weight**2 * self.events
        pivot = math.exp(np.average(np.log(mean), weights=significance))
        self._own = np.sort(np.argsort(significance)[:-2])
        """The bands with a factor of their own. `a` and `b` set the strength in the other two."""

        def by_band(values: Array) -> Callable[[Nodes], Array]:
            return lambda at: values[np.searchsorted(bands.edges[:-1, 1], at.energy)]

        self._log_weight = np.log(weight)
        columns = [Parameter("a", -1.0, -10.0, 5.0, 1.5), Parameter("b", 0.0, -3.0, 3.0, 0.7)]
        terms = [
            Term(None, (AMPLITUDE,), by_band(self._log_weight)),
            Term("a", (AMPLITUDE,)),
            Term("b", (AMPLITUDE,), by_band(np.log(mean / pivot))),
        ]
        for k in self._own:
            columns.append(Parameter(_offset_name(k), 0.0, -_OFFSET, _OFFSET, 0.5))
            terms.append(Term(_offset_name(k), (AMPLITUDE,), by_band(np.eye(len(mean))[k])))
        pulse = pulse_model(model, window, float(mean[0]), pivot, (columns, terms))
        pulse.least_width = _LEAST_WIDTH / bands.bins
        super().__init__(observation, pulse, math.inf)  # the bins resolve any pulse that they hold
        self._nodes = cache(self._nodes_at)

    def _nodes_at(self, level: int) -> tuple[Array, Array]:
        """ln E at (band, node), and the shares at (band, any band's node)."""
        energy, share = self.bands.gauss_rule(_NODES[level])
        return np.log(energy), block_diag(*share)

    def _tables(self, level: int, pooled: bool) -> tuple[PulseTables, GridTables]:
        return self.tables_of(self.counts[None], level)

    def tables_of(self, counts: Array, level: int = _PREDICTING) -> tuple[PulseTables, GridTables]:
        """For the compiled loops, from counts at (experiment, band, bin)."""
        step, events = 1 / self.bands.bins, np.maximum(counts.sum(2), 1e-9)
        log_energy, share = self._nodes(level)
        spacing = np.gradient(log_energy, axis=1).ravel()
        least = self.pulse.least_width / PER_PHASE_STEP
        return self.pulse.tables(log_energy.ravel(), 0.0, spacing, least), GridTables(
            counts=counts.transpose(0, 2, 1),
            phase=self.phase,
            phase_weight=np.full(len(self.phase), step),
            kernel=share.T,
            scale=self.events / events * step * len(self.phase),
            exposure=self.events[:, None] * share,
            samples=np.arange(len(self.events) + 1),
            events=events,
            lowest_level=np.full(len(self.events), equations.LOWEST_BACKGROUND),
        )

    def exact(self, near: Array) -> Callable[[Array], float]:
        columns = [self.parameters.index[_offset_name(k)] for k in self._own]

        def value(row: Array) -> float:
            factor, peaks = self.events * np.exp(self._log_weight), self.peaks(row)
            factor[self._own] *= np.exp(row[columns])
            found = equations.binned(self.bands, self.pulse.window, factor, peaks)
            return found + equations.priors(peaks[0], self._measured)

        return value

    def report(self, x: Array) -> dict[str, Array]:
        p = self.parameters.columns(x)
        spectrum = {name: p[name] for name in p if component_of(name)[0] in ("a", "b")}
        return {**self.pulse.report(p), **spectrum}

    def _pulsed(self, row: Array, offset: Array) -> Array:
        """Counts per unit phase at (band, phase, component)."""
        log_energy, share = self._nodes(_PREDICTING)
        density = self.pulse.densities(self.pulse.at(row, log_energy.ravel()), offset[:, None])
        return np.moveaxis(density @ (self.events[:, None] * share).T, -1, 0)

    def _levels(self, row: Array) -> tuple[Array, Array]:
        """The pulsed counts at (band, bin, component), and each band's flat counts in a bin."""
        pulsed = self._pulsed(row, self.phase) / self.bands.bins
        flat = self.events - pulsed.sum((1, 2))
        return pulsed, np.maximum(flat, equations.LOWEST_BACKGROUND * self.events) / len(self.phase)

    def cells(self, row: Array) -> tuple[Array, Array, Array]:
        pulsed, flat = self._levels(row)
        return self.phase, self.counts, pulsed.sum(2) + flat[:, None]

    def pulsed_events(self, row: Array) -> Array:
        return self._pulsed(row, self.phase).sum((0, 1)) / self.bands.bins

    def predict_components(
        self, row: Array, phase: Array, e_min: float, e_max: float, weighted: bool = False
    ) -> tuple[Array, float]:
        inside = (self.bands.mean_energy >= e_min) & (self.bands.mean_energy <= e_max)
        pulsed = self._pulsed(row, self.pulse.window.offset(phase))[inside].sum(0)
        return pulsed, float(self._levels(row)[1][inside].sum()) * self.bands.bins

    def with_counts(self, counts: Array) -> LightCurves:
        """The light curves with other counts in the ON window."""
        every = self.bands.counts.copy()
        every[:, self._inside] = counts
        return replace(self.bands, counts=every)

    def redraw(self, rng: np.random.Generator, row: Array) -> Observation:
        """New counts from the model of `row`, for a toy."""
        bands = self.with_counts(rng.poisson(self.cells(row)[2]))
        return Observation.of_bands(bands, self.observation.selection)


def _offset_name(band: int) -> str:
    return f"pulse strength in band {band + 1}"
