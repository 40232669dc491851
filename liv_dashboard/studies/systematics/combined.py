"""The systematics of a combination, whose data sets share some uncertainties and not others.

A pulsar's distance d and an instrument's energy scale k only stretch the delay, which is
proportional to τ · d · kⁿ. So no profile needs a refit: each is stretched, and the constraints add.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from liv_dashboard.analysis.caveats import Caveat, Kind, caveats
from liv_dashboard.analysis.interpretation import from_profile
from liv_dashboard.analysis.limits import BudgetTotals, OrderResult
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.arrays import Array
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.inference.profile import Profile, Threshold
from liv_dashboard.physics.delay import ORDERS, signed_power
from liv_dashboard.studies.joint import Joint
from liv_dashboard.studies.systematics.budget import Budget
from liv_dashboard.studies.systematics.options import SystematicsOptions

_STEPS = 10 ** (np.arange(-24, 33) / 16)
"""The delays to profile at, in units of a statistical limit. The limit itself is among them."""
_NOTE = (
    "With systematics, each pulsar's distance and each instrument's energy scale is a nuisance "
    "parameter, and each data set is first weakened by the rest of its own budget."
)


@dataclass(frozen=True, eq=False)
class Term:
    """One data set's profile against τ, and the Gaussian errors that stretch it, as fractions."""

    profile: Profile
    pulsar: Hashable
    distance_error: float
    instrument: Hashable
    energy_error: float


def profile_at(terms: Sequence[Term], order: int, tau: Array) -> Profile:
    """The summed profile at the ascending `tau`, minimised over distances and energy scales."""
    pulsar, instrument = (
        np.array([[*dict.fromkeys(keys)].index(key) for key in keys])
        for keys in ([t.pulsar for t in terms], [t.instrument for t in terms])
    )
    instrument += pulsar.max() + 1
    errors = np.array([(t.distance_error, t.energy_error) for t in terms]).T

    def cost(pulls: Array, delay: float) -> tuple[float, Array, float]:
        """Its value, and its derivatives by the pulls and by the delay."""
        distance, energy = np.maximum(1 + errors * pulls[[pulsar, instrument]], 0)
        stretch = distance * energy**order
        value, slope = np.array(
            [_level(t.profile, x) for t, x in zip(terms, delay * stretch, strict=True)]
        ).T
        gradient = 2 * pulls
        np.add.at(gradient, pulsar, delay * slope * errors[0] * energy**order * (distance > 0))
        by_energy = order * errors[1] * distance * energy ** (order - 1) * (energy > 0)
        np.add.at(gradient, instrument, delay * slope * by_energy)
        return value.sum() + pulls @ pulls, gradient, slope @ stretch

    value, slope, zero = np.zeros(len(tau)), np.zeros(len(tau)), int(np.searchsorted(tau, 0))
    for outwards in range(zero, len(tau)), range(zero, -1, -1):
        pulls = np.zeros(instrument.max() + 1)
        for k in outwards:
            pulls = minimize(lambda *at: cost(*at)[:2], pulls, (tau[k],), jac=True).x
            value[k], _, slope[k] = cost(pulls, tau[k])
    return Profile(tau, value, slope, np.ones(len(tau), bool))


def _level(profile: Profile, tau: float) -> tuple[float, float]:
    """The value and the slope. A profile stays level beyond its ends."""
    inside = np.clip(tau, profile.tau[0], profile.tau[-1])
    return float(profile.spline(inside)), float(profile.spline(inside, 1)) * (inside == tau)


def total_of(terms: Sequence[Term], result: OrderResult, search: str) -> float | None:
    """λ′/λ − 1 on the worse side, at the thresholds that set the limits. None if one is lost."""
    order = result.order
    limits = {s: signed_power(x.strength, order) for s, x in result.limits.items() if x.strength}
    if not (terms and limits):
        return None
    reach = [limits.get(side) or -limits[-side] for side in (-1, 1)]
    profile = profile_at(terms, order, np.sort(np.append(np.outer(reach, _STEPS), 0)))
    total = 0.0
    for side, before in limits.items():
        after = profile.limit(side, Threshold.constant(result.threshold_at(side)), search)
        if not after:
            return None
        total = max(total, float(after / before) ** (1 / order) - 1)
    return total


def combined_totals(
    setups: Sequence[Setup],
    budgets: Sequence[tuple[str, Budget | None]],
    sums: Sequence[tuple[Joint | None, OrderResult]],
    options: SystematicsOptions,
) -> BudgetTotals:
    """Each order's total, from each data set's name and own budget, if it has one.

    Hidden delays differ between data sets and distort the sum, so a blinded one takes its total
    from the expected profiles.
    """
    totals, warnings = BudgetTotals(), list[str]()
    search, blinded = setups[0].scenario.search, any(setup.scenario.blind for setup in setups)
    for name, budget in budgets:
        warnings += (w.about(name) for w in caveats(budget.own_warnings if budget else ()))
    for joint, result in sums:
        terms, order = [], result.order
        profiles: Mapping[int, Profile] = joint.parts if joint else {}
        if blinded and joint and (expected := joint.expected_total):
            profiles = joint.expected
            result = from_profile(expected, order, result.threshold_curve, search)
        for k, profile in profiles.items():
            (name, budget), setup = budgets[k], setups[k]
            if budget is None or (rest := budget.unprofiled_totals[order]) is None:
                text = f"With systematics it is left out, since it has no {ORDERS[order]} total."
                warnings.append(Caveat(text, Kind.NO_LIMIT).about(name))
                continue
            s = setup.scenario
            # Presets of one pulsar differ in their distance, and not in their position.
            pulsar = (PULSARS[s.pulsar].ra, PULSARS[s.pulsar].dec) if s.pulsar else s.period
            distance = (s.distance_error or 0.0) / s.distance * options.distance
            energy = (budget.options.energy_scale or 0.0) * options.scale
            weakened = profile.scaled((1 + rest) ** order)
            terms.append(Term(weakened, pulsar, distance, setup.dataset.instruments, energy))
        totals[order] = total_of(terms, result, search)
    notes = dict.fromkeys(budget.sizes_note for _, budget in budgets if budget)
    totals.note, totals.options = " ".join([_NOTE, *notes]), options
    totals.warnings = tuple(warnings)
    return totals
