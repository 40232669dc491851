"""A second, harder search at the few delays that decide a flexible pulse's limits."""

from collections.abc import Mapping

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.minimise import Fits
from liv_dashboard.inference.model import DELAY, ORDER
from liv_dashboard.inference.profile import Profile, Threshold
from liv_dashboard.inference.refine import TIGHT, fit_accurately
from liv_dashboard.inference.ridges import freedom, scattered

_USUAL_THRESHOLDS = (2.7, 4.0)
"""A scan serves every threshold, so it is audited where the usual ones cross it."""
_NEIGHBOURS = 3
_NEWS = 0.04


def corrections(likelihood: Likelihood, x: Array, profiles: Mapping[int, Profile]) -> Fits:
    """The fits that contradict the profiles, from the scan's rows `x` and from scattered ones."""
    if not freedom(likelihood):
        return Fits.unfitted(x[:0])
    places = [(order, delay) for order in profiles for delay in _decisive(profiles[order])]
    known = np.vstack([_neighbours(x, *place) for place in places])
    guesses, source = scattered(likelihood, known)
    starts, free = np.vstack([known, guesses]), likelihood.parameters.free("delay")
    group = np.append(np.arange(len(known)), source) // _NEIGHBOURS
    guess = np.arange(len(starts)) >= len(known)
    fits = fit_accurately(likelihood, starts, free, group, guess=guess, tolerance=TIGHT)
    # Two coarse grids can agree by chance.
    fits = fit_accurately(likelihood.on_rung(likelihood.rung + 2), fits.x, free, tolerance=TIGHT)
    expected = [profiles[order].spline(delay) for order, delay in places]
    return fits[fits.converged & (np.abs(fits.value - expected) > _NEWS)]


def _decisive(profile: Profile) -> list[float]:
    """Zero, the best fit and the limits."""
    curves = map(Threshold.constant, _USUAL_THRESHOLDS)
    limits = [profile.limit(side, curve) for curve in curves for side in (1, -1)]
    return sorted({0.0, profile.minimum()[0], *filter(None, limits)})


def _neighbours(x: Array, order: int, delay: float) -> Array:
    """The closest solutions, moved to the delay."""
    x = x[x[:, ORDER] == order]
    x = x[np.argsort(np.abs(x[:, DELAY] - delay))[:_NEIGHBOURS]]
    x[:, DELAY] = delay
    return x
