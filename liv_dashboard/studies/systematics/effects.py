"""Each effect of the budget: what is varied, and how far that moves the limits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.interpretation import from_profile
from liv_dashboard.analysis.measurement import ScenarioFit
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.analysis.result import OrderResult, Result
from liv_dashboard.errors import InputError
from liv_dashboard.formatting import number, percent
from liv_dashboard.inference.model import Model
from liv_dashboard.inference.profile import Profile, Threshold
from liv_dashboard.physics.delay import ORDERS, SIDES, energy_scale, signed_power
from liv_dashboard.studies.scans.parameters import scan_cutoff
from liv_dashboard.studies.systematics import variations
from liv_dashboard.studies.systematics.budget import Effect, Repeated, Scales, quadrature
from liv_dashboard.studies.systematics.options import DRIFT_EFFECTS, SystematicsOptions
from liv_dashboard.studies.variants import altered_fit

Sizes = dict[int, float | None]
_LOST: Sizes = dict.fromkeys(ORDERS)
_NONE: Sizes = dict.fromkeys(ORDERS, 0.0)
_ANGLES = np.linspace(0, np.pi / 2, 91)


def distance_effect(distance: float, error: float, order: int) -> float | None:
    """How much the limit on E_QG falls at one error nearer. None if that leaves no distance."""
    return 1 - (1 - error / distance) ** (1 / order) if error < distance else None


def worsening(before: Scales, after: Sequence[Scales]) -> Sizes:
    """λ′/λ − 1 for the worst variation and side, at least 0. None if a limit is lost."""
    sizes = dict(_LOST)
    for order in ORDERS:
        ratios = [
            old / new if (new := scales[order][side]) else None
            for scales in after
            for side, old in before[order].items()
            if old
        ]
        if ratios and None not in ratios:
            sizes[order] = max(1.0, *(ratio or 0.0 for ratio in ratios)) - 1
    return sizes


@dataclass(frozen=True, eq=False)
class Baseline:
    """A fit and its limits, before any variation."""

    fitted: ScenarioFit
    result: Result
    options: SystematicsOptions
    """With their defaults filled in."""
    _found: dict[str, Effect] = field(default_factory=dict)

    @property
    def setup(self) -> Setup:
        return self.fitted.setup

    @property
    def scales(self) -> Scales:
        return _scales(self.result.orders)

    @property
    def distance_error(self) -> float | None:
        own = self.options.distance_error
        return self.setup.scenario.distance_error if own is None else own

    def effect(self, name: str) -> Effect:
        """One of `LABELS`, on these data."""
        if name not in self._found:
            counts = getattr(self.options, "vary_drift" if name in DRIFT_EFFECTS else name)
            self._found[name] = _EFFECTS[name](self) if counts else Effect("Switched off.")
        return self._found[name]

    def sizes(self, names: Sequence[str]) -> Repeated:
        """Those effects, in each order that has a limit."""
        return {n: {k: self.effect(k).size[n] for k in names} for n in ORDERS if self.sets(n)}

    def sets(self, order: int) -> bool:
        """Whether an order has a limit to lose."""
        return any(self.scales[order].values())

    def limits(self, fitted: ScenarioFit) -> Scales:
        """Another fit's limits, at the baseline's thresholds."""
        scales: dict[int, Any] = {order: dict.fromkeys(SIDES) for order in ORDERS}
        for base in self.result.orders:
            fit, search = fitted.measurement.fits.get(base.order), self.setup.scenario.search
            if fit and fit.detected:
                profile = fit.in_tau(self.setup.delay(base.order))
                scales |= _scales([from_profile(profile, base.order, base.threshold_curve, search)])
        return scales

    def compare(
        self, note: str, fits: Sequence[ScenarioFit], before: Scales | None = None
    ) -> Effect:
        """The effect of altered fits. `before` are the limits of noise-free data."""
        sizes = worsening(before or self.scales, [self.limits(fit) for fit in fits])
        if not any(fit.failed for other in fits for fit in other.measurement.fits.values()):
            return Effect(note, sizes, noisy=before is None)
        warning = Caveat(
            f"A fit did not converge everywhere, so its effect may be too small: {note}",
            Kind.CONVERGENCE,
        )
        return Effect(note, sizes, warnings=(warning,), noisy=before is None)

    def with_model(self, model: Model) -> ScenarioFit:
        return altered_fit(replace(self.setup, model=model))


def _background(base: Baseline) -> Effect:
    setup, factor = base.setup, base.options.background_factor
    if not setup.dataset.samples:
        return Effect(
            "Does not apply: without a response the likelihood has no background spectrum."
        )
    bins = [setup.selection.background_bins * f for f in (1 / factor, factor)]
    selections = [replace(setup.selection, background_bins=count) for count in bins]
    fits = [altered_fit(replace(setup, selection=selection)) for selection in selections]
    return base.compare(f"{bins[0]:.3g} and {bins[1]:.3g} bins a decade.", fits)


def _scale(base: Baseline) -> Effect:
    """Energy and flux are varied separately, and added in quadrature."""
    setup, energy, flux = base.setup, base.options.energy_scale or 0.0, base.options.flux_scale
    note = f"Assumed: ±{percent(energy)} in energy"
    if not setup.dataset.samples:
        # Only the product λ · E enters this likelihood.
        sizes: Sizes = dict.fromkeys(ORDERS, 1 / (1 - energy) - 1)
        return Effect(f"{note}. Without a response the flux does not matter.", sizes, _NONE)
    factors = (1 - energy, 1 + energy)
    fits = [altered_fit(variations.rescaled(setup, energy=k)) for k in factors]
    of_flux = Effect(f"{note}. Without a prior the flux does not matter.", _NONE)
    if setup.model.flux_prior:
        others = [altered_fit(variations.rescaled(setup, flux=f)) for f in (1 - flux, 1 + flux)]
        of_flux = base.compare(f"{note} and ±{percent(flux)} in flux.", others)
    of_energy = base.compare(of_flux.note, fits)
    # The energy scale also pulls against the priors, which profiling its stretch does not cover.
    unstretched = [
        {
            n: {side: e and e / k for side, e in sides.items()}
            for n, sides in base.limits(fit).items()
        }
        for k, fit in zip(factors, fits, strict=True)
    ]
    size, rest = (
        {n: quadrature([part[n], of_flux.size[n]]) for n in ORDERS}
        for part in (of_energy.size, worsening(base.scales, unstretched))
    )
    return Effect(of_flux.note, size, rest, of_energy.warnings or of_flux.warnings, noisy=True)


def _shape(base: Baseline) -> Effect:
    pulse = base.fitted.require_scan().likelihood.pulse
    note, models = pulse.other_forms(base.options.shapes)
    if not models:
        return Effect("No other shape was chosen.")
    return base.compare(f"{note}.", [base.with_model(model) for model in models])


def _cutoff(base: Baseline) -> Effect:
    if base.setup.model.cutoff is None:
        return Effect("Does not apply: the cutoff is free, so the limits already allow for it.")
    energy, origin = base.options.cutoff_gev, "as set"
    if energy is None:
        energy, origin = scan_cutoff(base.fitted).limit_gev, "its nominal 95% lower limit"
    elif energy < base.setup.selection.e_min / 10:
        raise InputError(
            f"A cutoff at {energy:g} GeV leaves no pulsed photons in the energy range. Give the "
            f"budget one of at least {base.setup.selection.e_min / 10:g} GeV."
        )
    if energy is None:
        return Effect("The data set no lower limit on the cutoff.", _LOST, noisy=True)
    fitted = base.with_model(replace(base.setup.model, cutoff=energy))
    return base.compare(f"At {number(energy)} GeV, {origin}.", [fitted])


def _bridge(base: Baseline) -> Effect:
    setup, share = base.setup, base.options.bridge_share
    if not (setup.scenario.pulsar or "").startswith("crab"):
        return Effect("Does not apply: the model of the bridge is the Crab's.")
    if not setup.dataset.samples:
        return Effect("Does not apply: folding the bridge's spectrum needs a response.")
    if setup.model.whole_pulse:
        return Effect("Does not apply: a mixture fits the bridge wherever the data show one.")
    if setup.pulsar and setup.pulsar.on:
        p2 = sum(setup.pulsar.on) / 2
        if abs(setup.selection.on.offset(np.array(p2))) > setup.selection.on.width / 2:
            return Effect(
                "Does not apply: the bridge leaks into P2, which is not in the ON window."
            )
    note = f"{percent(share)} of the excess under the leading half, on the expected data."
    expected = altered_fit(variations.expected_setup(base.fitted))
    before = base.limits(expected)
    if not any(scale for sides in before.values() for scale in sides.values()):
        return Effect(f"{note} Those set no limit.", _LOST)
    return base.compare(note, [altered_fit(variations.with_bridge(expected, share))], before)


def _distance(base: Baseline) -> Effect:
    distance, error = base.setup.scenario.distance, base.distance_error
    if error is None:
        reason = "The distance's error is unknown."
        remedy = "Give it with --distance-error."
        return Effect(
            reason,
            warnings=(
                Caveat(f"The budget leaves out the distance. {reason} {remedy}", Kind.SETTINGS),
            ),
        )
    sizes = {order: distance_effect(distance, error, order) for order in ORDERS}
    return Effect(f"{error:g} kpc nearer than {distance:g} kpc.", sizes, _NONE)


def _drift_form(base: Baseline) -> Effect:
    model, step = base.setup.model, base.options.drift_step
    powers = model.drift_power - step, model.drift_power + step
    fits = [base.with_model(replace(model, drift_power=power)) for power in powers]
    return base.compare(f"Assumed: E to the power {powers[0]:g} and {powers[1]:g}.", fits)


def _drift_bound(base: Baseline) -> Effect:
    bound = base.setup.model.drift_bound * base.options.bound_factor
    fitted = base.with_model(replace(base.setup.model, drift_bound=bound))
    return base.compare(f"|κ| up to {bound:g} turns per decade.", [fitted])


def _energy_range(base: Baseline) -> Effect:
    whole, factor = base.setup.selection, base.options.range_factor
    low, high = whole.e_min * factor, whole.e_max / factor
    note = f"From {number(low)} GeV, and up to {number(high)} GeV."
    if low >= whole.e_max:
        return Effect(f"{note} That leaves no photons.", _LOST)
    selections = replace(whole, e_min=low), replace(whole, e_max=high)
    try:
        fits = [altered_fit(replace(base.setup, selection=one)) for one in selections]
    except InputError:
        return Effect(f"{note} That leaves too few photons.", _LOST, noisy=True)
    return base.compare(note, fits)


def profiled(base: Baseline) -> Scales | None:
    """The limits with the distance and the energy scale profiled. None if neither counts."""
    s, options = base.setup.scenario, base.options
    distance = (base.distance_error or 0.0) / s.distance if options.distance else 0.0
    energy = (options.energy_scale or 0.0) * options.scale
    if not distance and not energy:
        return None

    def limit(result: OrderResult, side: int) -> float | None:
        if result.profile is None:
            return None
        order, threshold = result.order, result.threshold_curve
        tau = constrained_limit(result.profile, threshold, side, order, s.search, distance, energy)
        return energy_scale(tau and float(signed_power(tau, 1 / order)), order)

    return {r.order: {side: limit(r, side) for side in SIDES} for r in base.result.orders}


def constrained_limit(
    profile: Profile,
    threshold: Threshold,
    side: int,
    order: int,
    search: str,
    distance_error: float,
    energy_error: float,
) -> float | None:
    """The signed limit on τ, or None for no limit. The errors are Gaussian, and fractions.

    Distance d and energy scale k only stretch the delay, which is proportional to τ · d · kⁿ. So
    the statistical profile needs no refit, and the two constraints add to it.
    """
    plain_limit = profile.limit(side, threshold, search)
    if not plain_limit:
        return None
    grid, d = profile.statistic(side, search)
    tau = np.linspace(grid[0], abs(plain_limit), 2001)
    # What the data leave of the threshold is spent on pulling the two parameters down.
    spare = threshold.at(side * tau) - np.interp(tau, grid, d)
    pull = np.sqrt(np.maximum(spare, 0))[:, None]
    distance = 1 - distance_error * pull * np.cos(_ANGLES)
    energy = 1 - energy_error * pull * np.sin(_ANGLES)
    if min(distance.min(), energy.min()) <= 0:
        return None
    reach = tau / (distance * energy**order).min(1)
    return side * float(reach[spare > -1e-6].max())


def _scales(results: Sequence[OrderResult]) -> Scales:
    return {r.order: {side: limit.gev for side, limit in r.limits.items()} for r in results}


_EFFECTS: Mapping[str, Callable[[Baseline], Effect]] = {
    "background": _background,
    "scale": _scale,
    "shape": _shape,
    "cutoff": _cutoff,
    "bridge": _bridge,
    "distance": _distance,
    "drift_form": _drift_form,
    "drift_bound": _drift_bound,
    "energy_range": _energy_range,
}
