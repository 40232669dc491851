"""Fits that climb the ladder of grids, until the grid no longer shows in their values.

Most fits are settled one rung above the search. Only the few that fit a narrow or steep ridge to
the noise climb further, so only they pay for a fine grid.
"""

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.minimise import Fits, best_of, minimise
from liv_dashboard.inference.model import DELAY

TIGHT = 2e-4
"""The tolerance of the fits that others are measured from."""
_AGREEMENT = 0.08
"""A rung's error is a fifth of the one below or less, so this leaves about 0.02."""
_ROUGH = 0.01
_CONTENDER = 0.4
_UNRESOLVED = 1.5
"""How much a fit may gain on a grid that resolves its pulse."""


def fit_accurately(
    likelihood: Likelihood,
    x: Array,
    free: Array,
    group: Array | None = None,
    *,
    guess: Array | bool = False,
    ceiling: float = np.inf,
    rival: Array | float = np.inf,
    tolerance: float = 0.004,
) -> Fits:
    """The best fit of each group of starting rows, accurate if below `ceiling` and its `rival`.

    A row starts on the rung that its pulse needs, unless it is marked as a mere `guess`.
    """
    group = np.arange(len(x)) if group is None else np.unique(group, return_inverse=True)[1]
    rival = np.broadcast_to(rival, len(x))
    fits = Fits.unfitted(x)
    rung = np.where(guess, likelihood.rung, likelihood.rung_for(x))

    def best() -> Array:
        least = np.full(len(x), np.inf)
        np.fmin.at(least, group, fits.value)
        return np.minimum(least[group], rival)

    for level in np.unique(rung):
        rows = np.flatnonzero(rung == level)
        fits[rows] = minimise(
            likelihood.on_rung(level),
            x[rows],
            free,
            ceiling=ceiling,
            group=group[rows],
            rival=best()[rows],
            tolerance=_ROUGH,
        )

    # Starts that ended in their group's best valley have nothing to add.
    ranked = np.lexsort((fits.value, group))
    leader = ranked[np.unique(group[ranked], return_index=True)[1]][group]
    fits.value[(leader != np.arange(len(x))) & ~differ(likelihood, fits.x, fits.x[leader])] = np.inf
    settled = np.zeros(len(x), dtype=bool)
    while True:
        needed = likelihood.rung_for(fits.x)
        bar = np.minimum(best() + np.where(rung < needed, _UNRESOLVED, _CONTENDER), ceiling)
        waiting = (fits.value < bar) & ~(settled & (rung >= needed)) & (rung < likelihood.top_rung)
        if not waiting.any():
            return best_of(fits, group)
        target = np.maximum(rung + 1, needed)
        level = target[waiting].min()
        rows = np.flatnonzero(waiting & (target == level))
        finer = likelihood.on_rung(level)
        again = minimise(
            finer, fits[rows], free, ceiling=ceiling, rival=bar[rows], tolerance=tolerance
        )
        # A change that the fit itself made is no fault of the grid, but it is safe to count it.
        settled[rows] = np.abs(again.value - fits.value[rows]) < _AGREEMENT * (1 + level) / 2
        fits[rows], rung[rows] = again, level


def differ(likelihood: Likelihood, first: Array, second: Array) -> Array:
    """Whether two rows may lie in different valleys of the pulse's parameters."""
    parameters = likelihood.parameters
    width = np.exp(np.minimum(first, second)[:, parameters.index["width"], None])
    is_phase = np.array([name.startswith("phase") for name in parameters.names])
    apart = np.abs(first - second) > np.where(is_phase, width, parameters.step)
    return apart[:, DELAY + 1 :].any(1)
