"""The global profile scan.

The scan fits the pulse without a delay, then at delays that grow geometrically out to the farthest
one. Each point is also tried from the light curve's other peaks, from its neighbours' solutions,
and for a flexible pulse from scattered starts. Intervals near a minimum or a limit are halved until
cubic pieces predict new points, and every point that matters is refined until the likelihood's grid
no longer shows in it. A flexible pulse is then audited where its limits are decided.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.audit import corrections
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.minimise import Fits, best_of, minimise
from liv_dashboard.inference.model import DELAY, ORDER
from liv_dashboard.inference.profile import SEARCHES, Profile
from liv_dashboard.inference.refine import TIGHT, differ, fit_accurately
from liv_dashboard.inference.ridges import RidgeFinder, scattered

DEPTH = 10.0
"""By default the profile is accurate up to this far above its minimum, and above λ = 0."""
HEADROOM = 1.7
"""A scan must be accurate up to this multiple of the threshold."""
_GROWTH = 0.7
_MARGIN = 3.0
_SURPRISE = 0.12
_MAX_ROUNDS = 12
_SHORTEST = 0.02
"""An interval below this share of its delay is not halved: it could hardly move a limit."""
_EPSILON = 0.02
_COARSEST = 1.0
_USEFUL = 0.6
"""Thresholds lie below this share of the depth."""


@dataclass(frozen=True, eq=False)
class Scan:
    """Fits at fixed delays, sorted by order and delay, and the likelihood that resolves them."""

    likelihood: Likelihood
    points: Fits
    depth: float

    @property
    def orders(self) -> list[int]:
        """The orders that were scanned."""
        return [int(order) for order in np.unique(self.points.x[:, ORDER])]

    def with_points(self, fits: Fits) -> "Scan":
        """The scan with more fits. At a place that has one already, the lower stays."""
        points = self.points + fits
        points = points[np.lexsort((points.value, points.x[:, DELAY], points.x[:, ORDER]))]
        first = np.append(True, np.diff(points.x[:, [ORDER, DELAY]], axis=0).any(1))
        return Scan(self.likelihood, points[first], self.depth)

    def row_at(self, order: int, delay: float) -> Array:
        """A starting row for any delay: the solution at the closest point."""
        x = self.of_order(order).x
        row = x[np.abs(x[:, DELAY] - delay).argmin()].copy()
        row[DELAY] = delay
        return row

    def of_order(self, order: int) -> Fits:
        """The points of one order."""
        return self.points[self.points.x[:, ORDER] == order]

    def profile(self, order: int) -> Profile:
        """One order's profile, against the delay at the pivot."""
        return self._profiles[order]

    @cached_property
    def _profiles(self) -> dict[int, Profile]:
        return {
            order: Profile(fits.x[:, DELAY], fits.value, fits.gradient[:, DELAY], fits.converged)
            for order in self.orders
            for fits in [self.of_order(order)]
        }

    def levels(self) -> tuple[Array, Array]:
        """For each point, its order's lowest value and its value without a delay."""
        order, value = self.points.x[:, ORDER].astype(int), self.points.value
        lowest, null = np.full(3, np.inf), np.zeros(3)
        np.minimum.at(lowest, order, value)
        zero = self.points.x[:, DELAY] == 0
        null[order[zero]] = value[zero]
        return lowest[order], null[order]

    def matter(self, low: Array, high: Array, margin: float = 0.0) -> Array:
        """Whether values from `low` to `high`, one pair a point, can bear on a limit."""
        lowest, null = (level[: len(low)] for level in self.levels())
        reach = self.depth + margin
        return (low < lowest + reach) | ((low < null + reach) & (high > null - reach))

    @property
    def relevant(self) -> Array:
        """Which points can bear on a limit."""
        return self.matter(self.points.value, self.points.value)

    def failures(self, order: int) -> int:
        """How many of an order's fits bear on a limit and did not converge."""
        points = self.points
        return int((self.relevant & ~points.converged & (points.x[:, ORDER] == order)).sum())


def fit_without_delay(likelihood: Likelihood) -> tuple[Likelihood, Fits]:
    """The best fit at λ = 0 for each transition energy, best first, on a grid that resolves it."""
    parameters = likelihood.parameters
    free = parameters.free("delay")
    start = parameters.start[None]
    x = np.vstack([start, *RidgeFinder(likelihood, parameters.start).starts(start, 3)])
    x, group = with_transitions(likelihood, x)
    fits = best_of(minimise(likelihood, x, free, group=group), group)
    for _ in range(3):
        finer = likelihood.resolving(fits.x[fits.value.argmin()])
        if finer is likelihood:
            break
        likelihood, fits = finer, minimise(finer, fits.x, free)
    # A strong pulse magnifies the grid's error, and then the search itself starts higher up.
    while (higher := likelihood.finer) is not None:
        best = fits[[int(fits.value.argmin())]]
        if abs(higher.evaluate(best.x).value[0] - best.value[0]) < _COARSEST:
            break
        likelihood, fits = higher, minimise(higher, fits.x, free)
    return likelihood, fits[np.argsort(fits.value)]


def with_transitions(likelihood: Likelihood, x: Array) -> tuple[Array, Array]:
    """The rows at every transition energy that the model has, and each row's transition."""
    transitions = likelihood.pulse.evolution.transitions
    if not len(transitions):
        return x, np.zeros(len(x), dtype=int)
    which = np.repeat(np.arange(len(transitions)), len(x))
    x = np.tile(x, (len(transitions), 1))
    x[:, likelihood.parameters.index["transition"]] = transitions[which]
    return x, which


def scan_in_stages(likelihood: Likelihood, orders: Sequence[int], depth: float) -> Iterator[Scan]:
    """Ever better scans. The last is the result."""
    scanner = _Scanner(likelihood, orders, depth)
    yield scanner.scan
    yield from scanner.halve()
    if scanner.audit():
        yield from scanner.halve()
    scanner.polish()
    yield scanner.scan


class _Scanner:
    def __init__(self, likelihood: Likelihood, orders: Sequence[int], depth: float) -> None:
        likelihood, self.nulls = fit_without_delay(likelihood)
        self.likelihood = likelihood
        self.free = likelihood.parameters.free("delay")
        self.finder = RidgeFinder(likelihood, self.nulls.x[0])
        self.settled: set[tuple[float, float, float]] = set()
        """The intervals whose cubic piece is trusted: order, first delay, last delay."""

        together = np.zeros(len(self.nulls), dtype=int)
        zero = fit_accurately(likelihood, self.nulls.x, self.free, together, tolerance=TIGHT)
        self.ceiling = zero.value[0] + depth + _MARGIN
        zero = zero[[0] * len(orders)]
        zero.x[:, ORDER] = orders
        accurate = likelihood.finer or likelihood
        zero.gradient[:] = accurate.on_rung(accurate.rung_for(zero.x)[0]).evaluate(zero.x).gradient
        self.scan = Scan(accurate, zero, depth)
        places = np.vstack([self._first_places(order) for order in orders])
        self.innermost = np.abs(places[:, 1]).min()
        starts = np.repeat(self.nulls.x[:, None], len(places), axis=1)
        starts[:, :, [ORDER, DELAY]] = places
        self._add(self._fit([*starts, *self.finder.starts(starts[0], 2)], known=0))
        self._share(np.ones(len(self.scan.points), dtype=bool))
        self._explore()

    def _first_places(self, order: int) -> Array:
        """Order and delay: equal steps while the top energy moves by a width, then growing."""
        likelihood = self.likelihood
        width = math.exp(self.nulls.x[0, likelihood.parameters.index["width"]])
        top = max(likelihood.observation.on.energy.max() / likelihood.pulse.pivot, 1.5)
        farthest = likelihood.pulse.farthest_delay(order)
        unit = min(1.5 * width / top**order, farthest / 4)
        span = math.asinh(farthest / unit)
        delay = unit * np.sinh(np.linspace(0, span, math.ceil(span / _GROWTH) + 1)[1:])
        delay[-1] = farthest
        return np.column_stack([np.full(2 * len(delay), order), np.append(-delay, delay)])

    def _fit(self, starts: Sequence[Array], known: int) -> Fits:
        """The best fit at each place. The first `known` sets of starts are nearby solutions."""
        x = np.vstack(starts)
        group = np.tile(np.arange(len(starts[0])), len(starts))
        # A start close to the first one would only find the same minimum again.
        new = differ(self.likelihood, x, starts[0][group])
        new[: len(starts[0])] = True
        guess = np.flatnonzero(new) >= known * len(starts[0])
        return fit_accurately(
            self.likelihood, x[new], self.free, group[new], guess=guess, ceiling=self.ceiling
        )

    def _add(self, fits: Fits) -> None:
        self.scan = self.scan.with_points(fits)

    def _explore(self) -> None:
        """Try scattered starts at the low points, for the valleys that a plain peak misses."""
        points, (lowest, null) = self.scan.points, self.scan.levels()
        low = np.flatnonzero(points.value < np.maximum(lowest, null) + _USEFUL * self.scan.depth)
        x, source = scattered(self.likelihood, points.x[low])
        if len(x):
            self._share(self._improve(x, low[source], guess=True))

    def _share(self, fresh: Array) -> None:
        """Try the solutions of `fresh` points at their neighbours, for as long as that helps."""
        for _ in range(20):
            points = self.scan.points
            near = self.scan.matter(points.value, points.value, 2 * _MARGIN)
            pairs = np.flatnonzero(np.diff(points.x[:, ORDER]) == 0)
            # Without a delay the orders are the same model, which makes those points neighbours.
            zero = np.flatnonzero(points.x[:, DELAY] == 0)
            first, second = np.append(pairs, zero[:-1]), np.append(pairs + 1, zero[1:])
            apart = differ(self.likelihood, points.x[first], points.x[second])
            first, second = first[apart], second[apart]
            source, target = np.append(first, second), np.append(second, first)
            useful = fresh[source] & near[source]
            if not useful.any():
                return
            fresh = self._improve(points.x[source[useful]], target[useful])

    def _improve(self, x: Array, target: Array, guess: bool = False) -> Array:
        """Fit from the rows `x` at the `target` points. Returns which points that lowered."""
        points = self.scan.points
        x[:, [ORDER, DELAY]] = points.x[target][:, [ORDER, DELAY]]
        rival = points.value[target]
        fits = fit_accurately(
            self.likelihood, x, self.free, target, guess=guess, ceiling=self.ceiling, rival=rival
        )
        target = np.unique(target)
        better = fits.value < points.value[target] - _EPSILON
        self._add(fits[better])
        self._unsettle(fits[better])
        return np.isin(np.arange(len(points)), target[better])

    def _unsettle(self, fits: Fits) -> None:
        for order, delay in fits.x[:, [ORDER, DELAY]]:
            self.settled = {i for i in self.settled if not (i[0] == order and delay in i[1:])}

    def halve(self) -> Iterator[Scan]:
        """Bisect until every interval that matters is trusted."""
        for _ in range(_MAX_ROUNDS):
            if not self._bisect():
                return
            yield self.scan

    def _bisect(self) -> bool:
        """Halve the intervals that matter and are not yet trusted. False if there are none."""
        points = self.scan.points
        order, delay, value = points.x[:, ORDER], points.x[:, DELAY], points.value
        slope, length = points.gradient[:, DELAY], np.diff(delay)
        t = np.linspace(0, 1, 9)[:, None]
        cubic = (1 - t) ** 2 * ((1 + 2 * t) * value[:-1] + t * length * slope[:-1]) + t**2 * (
            (3 - 2 * t) * value[1:] - (1 - t) * length * slope[1:]
        )
        wanted = (np.diff(order) == 0) & self.scan.matter(cubic.min(0), cubic.max(0), _MARGIN)
        wanted &= length > _SHORTEST * (np.abs(delay[1:]) + self.innermost)
        left = np.array(
            [
                i
                for i in np.flatnonzero(wanted)
                if (order[i], *delay[i : i + 2]) not in self.settled
            ],
            dtype=int,
        )
        if not len(left):
            return False
        middle = (points.x[left] + points.x[left + 1]) / 2
        ends = [points.x[left], points.x[left + 1]]
        for end in ends:
            end[:, DELAY] = middle[:, DELAY]
        same_valley = ~differ(self.likelihood, *ends)[:, None] & (self.free | (ends[0] == ends[1]))
        starts = [np.where(same_valley, middle, end) for end in ends]
        fits = self._fit([*starts, *self.finder.starts(starts[0], 1)], known=2)

        surprise = np.abs(fits.value - cubic[4, left])
        predicted = 1.5 * np.diff(value)[left] / length[left] - (slope[left] + slope[left + 1]) / 4
        surprise += np.abs(fits.gradient[:, DELAY] - predicted) * length[left] / 8
        spare = np.minimum(cubic.min(0)[left], fits.value) - self._envelope()[left]
        for i, centre in zip(left, middle[:, DELAY], strict=True):
            self.settled |= {(order[i], delay[i], centre), (order[i], centre, delay[i + 1])}
        doubtful = surprise > _SURPRISE + 0.6 * np.maximum(spare, 0)
        for i, centre in zip(left[doubtful], middle[doubtful, DELAY], strict=True):
            self.settled -= {(order[i], delay[i], centre), (order[i], centre, delay[i + 1])}
        self._add(fits)
        self._share(np.isin(self.scan.points.x[:, DELAY], middle[doubtful, DELAY]))
        return True

    def _envelope(self) -> Array:
        """For each interval, the value that it must dip below to change a limit.

        The outermost crossing ignores whatever has a lower point beyond it, and nothing changes a
        limit from far above the threshold. The valley next to λ = 0 gives the first crossings.
        """
        envelopes = []
        for order in self.scan.orders:
            profile = self.scan.profile(order)
            value, zero = profile.value, int(np.searchsorted(profile.tau, 0.0))
            near = int(np.abs(profile.tau - profile.minimum("nearest")[0]).argmin())
            envelope = np.empty(len(value))
            for side in (1, -1):
                outwards = np.arange(len(value))[zero::side]
                path = value[outwards]
                floor = value.min() if path.min() == value.min() else path[0]
                top = floor + _USEFUL * self.scan.depth
                bar = np.minimum(np.minimum.accumulate(path[::-1])[::-1][1:], top)
                start = max(side * (near - zero), 0)
                first_top = path[start] + _USEFUL * self.scan.depth
                climbed = np.maximum.accumulate(
                    np.where(np.arange(len(path)) >= start, path, -np.inf)
                )
                rising = (climbed[:-1] < first_top) & (path[1:] > climbed[:-1] - 1)
                envelope[np.minimum(outwards[:-1], outwards[1:])] = np.where(rising, first_top, bar)
            envelopes.append(envelope)
        return np.concatenate(envelopes)

    def audit(self) -> bool:
        """Search again where the limits are decided. False if that finds nothing new."""
        profiles = {order: self.scan.profile(order) for order in self.scan.orders}
        news = corrections(self.likelihood, self.scan.points.x, profiles)
        if not len(news):
            return False
        self._add(news)
        self._unsettle(news)
        self._share(np.isin(self.scan.points.x[:, DELAY], news.x[:, DELAY]))
        return True

    def polish(self) -> None:
        """Add a point at the very bottom of each search's minimum."""
        scan, free = self.scan, self.likelihood.parameters.free()
        places = {(n, scan.profile(n).minimum(s)[0]) for n in scan.orders for s in SEARCHES}
        start = np.array([scan.row_at(*place) for place in sorted(places)])
        fits = fit_accurately(self.likelihood, start, free, tolerance=TIGHT)
        farthest = np.array([self.likelihood.pulse.farthest_delay(n) for n in start[:, ORDER]])
        self._add(fits[fits.converged & (np.abs(fits.x[:, DELAY]) < farthest)])
