"""The paper's extended likelihood, for data with a response, in its fast form."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.blur import BlurredPulse
from liv_dashboard.inference.evolution import MIN_WIDTH, Dependent
from liv_dashboard.inference.folding import Folding
from liv_dashboard.inference.grid import REFERENCE, response_grid
from liv_dashboard.inference.likelihood import Evaluation, ExcessMap, Likelihood, add
from liv_dashboard.inference.model import DELAY, ORDER, Model, PulseModel
from liv_dashboard.inference.observation import Observation
from liv_dashboard.inference.parameters import Parameter
from liv_dashboard.inference.per_event import PerEvent
from liv_dashboard.inference.spread import Spreader
from liv_dashboard.physics.quadrature import legendre
from liv_dashboard.physics.spectra import FLUX_ENERGY

PIVOT_FACTOR = 1.5
_RUNGS = ((1.0, 1.2, 0.8), (1.5, 0.65, 0.4), (3.0, 0.44, 0.2), (4.4, 0.35, 0.11), (7.0, 0.27, 0.05))
"""More phase nodes by a factor, and the steps in measured and true ln E over the resolution."""


class ExtendedLikelihood(Likelihood):
    """Signal and background in each sample, with the background levels profiled inside."""

    block_size = 2_000_000  # `Folding` splits these up further
    more_phases = tuple(rung[0] for rung in _RUNGS)

    def __init__(self, observation: Observation, model: Model) -> None:
        selection, on = observation.selection, observation.on
        assert observation.background is not None and on.sample is not None
        e_min = math.exp(observation.background.ranges.min())
        pulse = PulseModel(model, selection.on, e_min, PIVOT_FACTOR * e_min)
        self.observation, self.pulse = observation, pulse
        self.n_off = observation.background.counts.sum(1)
        self.n_on = np.bincount(on.sample, on.count, len(observation.samples))
        self._total = np.maximum(self.n_on + self.n_off, 1e-9)
        excess = self.n_on.sum() - self.n_off.sum() * selection.on.width / (
            observation.total_width - selection.on.width
        )
        # Single precision is twice as fast, and holds −2 ln L to 0.005 up to these counts.
        self._dtype: type = np.float32 if self.n_on.sum() < 1e6 and excess < 1e4 else np.float64
        self._energy_resolution = min(s.response.resolution for s in observation.samples)
        self.phases, self.rung = 9 * pulse.shape.nodes_per_width, 0
        self._spreader = Spreader(observation, self._dtype)
        self._build()
        self._reference = lru_cache(2)(partial(PerEvent, observation, pulse))

        guess = max(excess, math.sqrt(self.n_on.sum() + 1)) / self._grid.counts.sum()
        self._flux_unit = guess
        log_flux, index = 0.0, model.index_prior[0] if model.index_prior else REFERENCE.index
        index = min(max(index, 1), 5)
        if model.flux_prior:
            log_flux = math.log(model.flux_prior[0] / guess) - (index - REFERENCE.index) * math.log(
                pulse.pivot / FLUX_ENERGY
            )
        amplitude = [
            Parameter("flux", log_flux, min(log_flux, 0) - 12, max(log_flux, 0) + 12, 0.8),
            Parameter("index", index, 1.0, 5.0, 0.5),
        ]
        super().__init__(observation, pulse, amplitude)

    def _build(self) -> None:
        observation, window = self.observation, self.pulse.window
        assert observation.background is not None
        more_phases, measured, true = _RUNGS[self.rung]
        transitions = self.pulse.evolution.transitions
        self._grid = grid = response_grid(
            observation.samples,
            (observation.selection.e_min, observation.selection.e_max),
            self.pulse.model.true_min,
            (measured * self._energy_resolution, true * self._energy_resolution),
            transitions[0] if len(transitions) else None,
        )
        # No pulse is narrower than `MIN_WIDTH`, so below the top rung more nodes gain nothing.
        enough = (
            (0.4 + 0.15 * self.rung) * self.pulse.shape.nodes_per_width * window.width / MIN_WIDTH
        )
        most = 600 if self.rung == len(_RUNGS) - 1 else min(max(enough, 14 * more_phases), 500)
        phases = math.ceil(min(self.phases * more_phases, most))
        nodes: Array = (np.array(legendre(phases)) * window.width / 2).astype(self._dtype)
        self._phase, self._phase_weight = nodes
        samples = np.arange(len(observation.samples))[:, None]
        background = np.exp(observation.background.log_density(samples, grid.log_energy))
        background *= np.maximum(self._total, 1)[:, None] / observation.total_width
        weights = self._spreader.weights(grid, phases)
        self._folding = Folding(
            grid, self._phase_weight, weights, background, (self.n_on, self.n_off)
        )
        self._unit, self._counts = grid.counts.sum(), self._folding.counts
        self._log_true, self._step = np.array([grid.log_true, grid.true_step], self._dtype)

    @property
    def nodes(self) -> int:
        return self._folding.weights.size

    @property
    def has_priors(self) -> bool:
        return self.pulse.model.flux_prior is not None

    def log_spectrum(self, p: dict[str, Array], log_true: Array) -> Dependent:
        """ln(spectrum / `REFERENCE`). The fitted flux is the one at the pivot."""
        lever = math.log(self.pulse.pivot) - log_true
        power_law = p["flux"] + math.log(self._flux_unit) + (p["index"] - REFERENCE.index) * lever
        return add((power_law, {"flux": 1.0, "index": lever}), self.pulse.attenuation(p, log_true))

    def _amplitude(self, p: dict[str, Array]) -> Dependent:
        """The signal events that each row would give if all its photons were like each node's."""
        log_spectrum, derivatives = self.log_spectrum(p, self._log_true)
        return np.exp(np.maximum(log_spectrum + math.log(self._unit), -25)), derivatives

    def penalty(self, x: Array, curvature: bool = False) -> Evaluation:
        """−2 ln of the Gaussian priors."""
        model, index = self.pulse.model, self.parameters.index
        pulls, slopes = np.zeros((len(x), 2)), np.zeros((len(x), 2, x.shape[1]))
        if model.flux_prior is not None:
            mean, error = model.flux_prior
            slopes[:, 0, index["flux"]] = flux = self._flux(x) / error
            slopes[:, 0, index["index"]] = flux * math.log(self.pulse.pivot / FLUX_ENERGY)
            pulls[:, 0] = flux - mean / error
        if model.index_prior is not None:
            mean, error = model.index_prior
            pulls[:, 1] = (x[:, index["index"]] - mean) / error
            slopes[:, 1, index["index"]] = 1 / error
        matrix = 2 * slopes.mT @ slopes if curvature else None
        return Evaluation(np.vecdot(pulls, pulls), 2 * (pulls[:, None] @ slopes)[:, 0], matrix)

    def _flux(self, x: Array) -> Array:
        """The flux at `FLUX_ENERGY`."""
        log_flux, index = (x[:, self.parameters.index[name]] for name in ("flux", "index"))
        lever = math.log(self.pulse.pivot / FLUX_ENERGY)
        return self._flux_unit * np.exp(log_flux + (index - REFERENCE.index) * lever)

    def evaluate(self, x: Array, curvature: bool = False) -> Evaluation:
        data, prior = super().evaluate(x, curvature), self.penalty(x, curvature)
        matrix = None if data.curvature is None else data.curvature + prior.curvature
        return Evaluation(data.value + prior.value, data.gradient + prior.gradient, matrix)

    def _evaluate(self, x: Array, curvature: bool) -> Evaluation:
        p = self.parameters.columns(x.astype(self._dtype))
        nodes = self._log_true, self._step, self._phase
        pulse = BlurredPulse(self.pulse, p, self._amplitude(p), *nodes)
        return self._folding.evaluate(pulse, curvature)

    def exact(self, near: Array) -> Callable[[Array], float]:
        # The step in true energy must not move the peak by more than its width.
        log_true = self._grid.log_true
        pulse = self.pulse.at(self.parameters.columns(near[None]), log_true)
        centre, width = pulse.centre[0][0], np.minimum(pulse.trailing[0], pulse.leading[0])[0]
        drift = (
            np.abs(near[DELAY]) * near[ORDER] * (np.exp(log_true) / self.pulse.pivot) ** near[ORDER]
        )
        inside = np.abs(centre) < self.pulse.window.width
        steepest = np.where(inside, drift / width, 0).max() * self.pulse.shape.nodes_per_width / 2
        longest = 0.4 * self._energy_resolution
        halvings = math.ceil(math.log2(min(max(longest * steepest, 1), 16)))
        reference = self._reference(longest / 2**halvings)

        def value(row: Array) -> float:
            p = self.parameters.columns(row[None])
            spectrum = np.exp(self.log_spectrum(p, reference.log_true)[0][0])
            return reference(p, spectrum) + float(self.penalty(row[None]).value[0])

        return value

    def excess_map(self, row: Array) -> ExcessMap:
        amplitude = self._amplitude(self.parameters.columns(row[None]))[0][0]
        found = self._folding.to_true(self._folding.weights)
        share = self._phase_weight[:, None] / self.pulse.window.width
        expected = self._phase_weight[:, None] * self._counts.sum(0)
        # Halfway to a flat light curve, so that a strong pulse is not its own background
        flat = (expected + share * found.sum(0)) / 2
        variance = expected * self._folding.purity * amplitude**2
        return ExcessMap(self._phase, self._grid.log_true, (found - flat) * amplitude, variance)

    def report(self, x: Array) -> dict[str, Array]:
        p = self.parameters.columns(x)
        return {**self.pulse.report(p), "flux": self._flux(x)[:, None], "index": p["index"]}

    def levels(self, row: Array) -> Array:
        """Each sample's background per unit phase, with the fitted signal taken out."""
        p = self.parameters.columns(row[None])
        share = self.pulse.contained(self.pulse.at(p, self._grid.log_true))[0]
        events = (self._counts @ (self._amplitude(p)[0] * share).T)[:, 0]
        return np.maximum(self._total - events, self.n_off) / self.observation.total_width

    def predict(self, row: Array, phase: Array, e_min: float, e_max: float) -> tuple[Array, float]:
        background, log_true = self.observation.background, self._grid.log_true
        assert background is not None
        whole = np.exp(background.ranges)
        part = np.clip([e_min, e_max], whole[:, :1], whole[:, 1:])
        share = np.ones_like(self._counts)
        if not np.allclose(part, whole):
            true = np.exp(log_true)
            for index, sample in enumerate(self.observation.samples):
                full, some = (
                    sample.exposure(e[index, 0], e[index, 1], true) for e in (whole, part)
                )
                share[index] = some / np.maximum(full, 1e-300)
        p = self.parameters.columns(row[None])
        density, _ = self.pulse.density(
            self.pulse.at(p, log_true), self.pulse.window.offset(phase)[:, None]
        )
        pulsed = density @ (self._amplitude(p)[0][0] * (self._counts * share).sum(0))
        log_energy = np.linspace(np.log(part[:, 0]), np.log(part[:, 1]), 65, axis=1)
        spectra = np.exp(background.log_density(np.arange(len(part))[:, None], log_energy))
        return pulsed, float(self.levels(row) @ np.trapezoid(spectra, log_energy))
