"""A profile scan: fits at fixed delays. `search` finds them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.minimise import Minima
from liv_dashboard.inference.model import DELAY, ORDER
from liv_dashboard.inference.profile import Profile

DEPTH = 10.0
"""By default the profile is accurate up to this far above its minimum, and above λ = 0."""
HEADROOM = 1.7
"""A scan must be accurate up to this multiple of the threshold, for the pieces that cross it."""
USEFUL = 0.7
"""Thresholds lie below this share of the depth."""
_UNFOUNDED = 1.5
"""A finished scan has a fit at its minimum. In 267 scans no cubic piece dipped over 0.7 lower."""


def matter(
    x: Array,
    value: Array,
    reach: float,
    beside: Array | slice = slice(None),
    low: Array | None = None,
    high: Array | None = None,
) -> Array:
    """Which points are within `reach` of their order's lowest value, or of its value at zero.

    The same is asked of ranges of values from `low` to `high`, if given, `beside` some points.
    """
    order, zero = x[:, ORDER].astype(int), x[:, DELAY] == 0
    least, null = np.full(3, np.inf), np.zeros(3)
    np.fmin.at(least, order, value)
    null[order[zero]] = value[zero]
    low, high = (value if ends is None else ends for ends in (low, high))
    least, null = least[order[beside]], null[order[beside]]
    return (low < least + reach) | ((low < null + reach) & (high > null - reach))


@dataclass(frozen=True, eq=False)
class Scan:
    """Minima at fixed delays, sorted by order and delay, and the likelihood that resolves them."""

    likelihood: Likelihood
    points: Minima
    accurate: Array
    """The other points lie too high to matter, and their values are upper bounds."""
    depth: float

    @staticmethod
    def ranking(points: Minima) -> Array:
        """What sorts points by order and delay."""
        return np.lexsort((points.x[:, DELAY], points.x[:, ORDER]))

    @classmethod
    def of(cls, likelihood: Likelihood, points: Minima, accurate: Array, depth: float) -> Self:
        """From points in any order."""
        ranked = cls.ranking(points)
        return cls(likelihood, points[ranked], accurate[ranked], depth)

    @property
    def orders(self) -> list[int]:
        """The orders that were scanned."""
        return [int(order) for order in np.unique(self.points.x[:, ORDER])]

    def row_at(self, order: int, delay: float) -> Array:
        """A starting row for any delay: the solution at the closest point."""
        row = self.points.x[self.nearest(np.array([[order, delay]]))[0]].copy()
        row[DELAY] = delay
        return row

    def nearest(self, x: Array) -> Array:
        """For each row, the point of its order with the closest delay."""
        points = self.points.x
        gap = np.abs(x[:, None, DELAY] - points[:, DELAY])
        return np.where(x[:, None, ORDER] == points[:, ORDER], gap, np.inf).argmin(1)

    def above(self, fits: Minima) -> Array:
        """How far each fit lies above the profile."""
        height = fits.value.copy()
        for order in self.orders:
            rows = fits.x[:, ORDER] == order
            height[rows] -= self.profile(order).spline(fits.x[rows, DELAY])
        return height

    def of_order(self, order: int) -> Minima:
        """The points of one order."""
        return self.points[self.points.x[:, ORDER] == order]

    @cached_property
    def slopes(self) -> Array:
        """The profile's slope at each point.

        That of a rough point may belong to a poor fit. It is limited by Fritsch and Carlson's
        condition for monotonic pieces, so that it makes no dip where no fit has found one.
        """
        x, slope = self.points.x, self.points.gradient[:, DELAY]
        secant = np.diff(self.points.value) / np.diff(x[:, DELAY])
        secant[np.diff(x[:, ORDER]) != 0] = np.nan
        before, after = np.r_[np.nan, secant], np.r_[secant, np.nan]
        low, high = np.fmin(np.fmax(before, after), 0), np.fmax(np.fmin(before, after), 0)
        return np.where(self.accurate | self.points.converged, slope, slope.clip(3 * low, 3 * high))

    def profile(self, order: int) -> Profile:
        """One order's profile, against the delay at the pivot."""
        return self._profiles[order]

    @cached_property
    def _profiles(self) -> dict[int, Profile]:
        points, profiles = self.points, {}
        for order in self.orders:
            rows = points.x[:, ORDER] == order
            delay, value = points.x[rows, DELAY], points.value[rows]
            profiles[order] = Profile(delay, value, self.slopes[rows], points.converged[rows])
        return profiles

    @property
    def relevant(self) -> Array:
        """Which points can bear on a limit."""
        return matter(self.points.x, self.points.value, self.depth)

    def failures(self, order: int) -> int:
        """How many of an order's fits bear on a limit and did not converge. So does one whose
        slope bends the profile far below every fit."""
        points, profile = self.points, self.profile(order)
        failed = self.relevant & ~points.converged & (points.x[:, ORDER] == order)
        return int(failed.sum()) + int(profile.minimum()[1] < profile.value.min() - _UNFOUNDED)

    def detected(self, order: int) -> bool:
        """Whether there is a pulse to set limits with. Only fits count, and no dip between."""
        return -self.profile(order).value.min() >= self.likelihood.needed_gain
