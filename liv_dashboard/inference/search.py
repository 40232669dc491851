"""Which delays a scan fits, and from which starts. `Profiler` does the fitting.

1. Delays that grow geometrically out to the farthest one, from the model's own starts.
2. Where noise can rival the pulse, local minima between those points: fits with the delay free.
3. Bisection of the intervals that bear on a limit, until a cubic piece describes each.
4. Without an energy resolution, the narrow dips where single photons pass through a peak.
5. Again where noise can rival the pulse, more starts at the places that decide the limits.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.best_fit import delay_error
from liv_dashboard.inference.likelihood import Likelihood
from liv_dashboard.inference.matched_filter import MatchedFilter, Scores
from liv_dashboard.inference.minimise import Minima, best_of, lowest
from liv_dashboard.inference.model import DELAY, DETECTION, ORDER
from liv_dashboard.inference.profile import SEARCHES, Profile, Threshold
from liv_dashboard.inference.profiler import GAIN, MARGIN, Profiler
from liv_dashboard.inference.refine import CONTENDER, ROUGH, TIGHT, fit_accurately
from liv_dashboard.inference.scan import USEFUL, Scan, matter

_GROWTH = 0.45
"""The first points' spacing in ln |delay|. An energy resolution of 16% makes dips half as long."""
_INNER = 0.3
"""Within this share of the delay's error the profile hardly changes, and needs no first points."""
_STARTS_BETWEEN, _ROUNDS_BETWEEN = 2, 3
"""Random starts in an interval, for each degree of the model's `freedom`, and how often the better
fits are tried again. The accuracy benchmark sets both."""
_STARTS_AT_LIMITS, _ROUNDS_AT_LIMITS = 9, 4
"""Likewise at the places that decide, which each round may move."""
_USUAL_THRESHOLDS = (2.7, 4.0)
"""A scan serves every threshold, so it takes most care where these cross it."""
_BEND = 0.25
"""An interval is bisected if its ends' values and slopes depart from a parabola by this much."""
_CLOSE = 0.02
"""Points this share of their delay apart could hardly give different limits, where an energy
resolution smooths the profile."""
_FINEST, _RIPPLE = 0.004, 0.1
"""The least step in ln |delay| at which single photons are followed, and the least dip that counts.
A photon that passes a peak faster has gone round several turns, and is hardly pulsed any more."""
_CLEAR = DETECTION + 5.0
"""A pulse that gains this much is over a usual threshold above the best that noise can do."""
_ROUNDS = 12
"""A bound on repetitions that usually end after a few."""


def fit_without_delay(likelihood: Likelihood) -> tuple[Likelihood, Array]:
    """The likelihood with a search grid that resolves the pulse, and there the fit at λ = 0."""
    pulse, free = likelihood.pulse, likelihood.parameters.free("delay")
    x = np.r_[1, 0, likelihood.parameters.start[DELAY + 1 :]][None]

    def scores() -> Scores:
        return likelihood.matched_filter(likelihood.search, x[0]).scores(1, np.zeros(1))

    starts = pulse.discrete_starts(np.vstack([x, *pulse.starts(x, scores, 3)]))
    for _ in range(_ROUNDS):
        together = np.zeros(len(starts), int)
        fits = likelihood.search.minimise(starts, free, group=together, tolerance=ROUGH)
        starts = best_of(fits, together).x
        if (finer := likelihood.resolving(starts[0])) is likelihood:
            break
        likelihood = finer
    return likelihood, starts[0]


def _unit_delay(likelihood: Likelihood, row: Array, order: Any) -> Any:
    """The delay that moves the photon of the highest energy by one and a half widths."""
    pulse = likelihood.pulse
    width = pulse.at(row, np.log([pulse.pivot])).trailing.min()
    return 1.5 * width / max(likelihood.observation.on.energy.max() / pulse.pivot, 1.5) ** order


def first_delays(likelihood: Likelihood, row: Array, order: int, growth: float = _GROWTH) -> Array:
    """Positive delays: equal steps while the top energy moves by a width, then growing."""
    farthest = likelihood.pulse.farthest_delay(order)
    unit = min(_unit_delay(likelihood, row, order), farthest / 4)
    span = math.asinh(farthest / unit)
    delay = unit * np.sinh(np.linspace(0, span, math.ceil(span / growth) + 1)[1:])
    delay[-1] = farthest
    return delay


def scan_in_stages(
    likelihood: Likelihood, orders: Sequence[int], depth: float, thorough: bool
) -> Iterator[Scan]:
    """Ever better scans. The last is the result."""
    likelihood, null = fit_without_delay(likelihood)
    search = Search(likelihood, null, depth)
    search.begin(orders)
    yield search.scan
    # Steps 2 and 5 hardly change the limits of a rigid pulse that stands clear of the noise.
    careful = likelihood.pulse.freedom or -search.scan.points.value.min() < _CLEAR
    if careful:
        search.fit_between()
        yield search.scan
    # Without a pulse there is no limit, and the ragged profile of noise is left rough.
    if -search.scan.points.value.min() >= likelihood.needed_gain - MARGIN:
        search.bisect()
        search.fit_single_photons()
        if thorough and careful:
            yield search.scan
            search.fit_decisive()
    search.fit_minima()
    yield search.scan


class Search:
    """A scan in the making. Each public method improves `scan`.

    Args:
        likelihood: With a search grid that resolves the pulse.
        null: Its fit without a delay.
        depth: As in `Scan`.
        others: In a sum of likelihoods, each order's profile of all the other parts. They decide
            with this one which delays matter.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        null: Array,
        depth: float,
        others: Mapping[int, Profile] | None = None,
    ) -> None:
        self.likelihood, self.pulse, self.null = likelihood, likelihood.pulse, null
        self.depth, self.others = depth, others or {}
        self.profiler = Profiler(likelihood, "delay", self._matter)
        self.rng = np.random.default_rng(0)
        self._innermost = min(first_delays(likelihood, null, order)[0] for order in (1, 2))
        self._same = _CLOSE if likelihood.resolution else _FINEST / 2

    @classmethod
    def resumed(cls, scan: Scan, others: Mapping[int, Profile]) -> "Search":
        """The search that goes on from a finished scan."""
        search = cls(scan.likelihood, scan.row_at(scan.orders[0], 0.0), scan.depth, others)
        search.profiler.add(scan.points, scan.accurate)
        return search

    @property
    def scan(self) -> Scan:
        """The points so far."""
        return Scan.of(self.likelihood, self.profiler.points, self.profiler.accurate, self.depth)

    def begin(self, orders: Sequence[int]) -> None:
        """Fit the first points."""
        start = self.likelihood.parameters.start
        x = np.vstack([self._first_rows(order) for order in orders])
        if start[DELAY] and start[ORDER] in orders:  # a model that has been fitted before
            x = np.vstack([x[~self._close(x, start[None])[:, 0] | (x[:, DELAY] == 0)], start])
        value = self.likelihood.search.evaluate(x).value
        near = (value < np.nanmin(value) + self.pulse.worth_fitting) | (x[:, DELAY] == 0)
        far = Minima.unfitted(x[~near])
        far.value[:], far.gradient[:], _ = self.likelihood.evaluate(far.x)
        self.profiler.add(far)
        at, x = self.profiler.add(x[near]), x[near]
        starts = [(at, x)]
        for other in self._starts(x, 2):
            new = self.pulse.differ(other, x)
            starts.append((at[new], other[new]))
        at, x = map(np.concatenate, zip(*starts, strict=True))
        self.profiler.fit(at, x)

    def _first_rows(self, order: int) -> Array:
        outwards = first_delays(self.likelihood, self.null, order)
        inner = _INNER * delay_error(self.likelihood, self.null, order, self.likelihood.search)
        outwards = outwards[outwards > inner]
        x = np.tile(self.null, (2 * len(outwards) + 1, 1))
        x[:, ORDER], x[:, DELAY] = order, [*-outwards, 0, *outwards]
        return x

    def fit_between(self) -> None:
        """Fit within each low interval with the delay free, and add what lies below the profile."""
        pulse, grid, profiler = self.pulse, self.likelihood.search, self.profiler
        before = np.empty(0)
        for repeat in range(_ROUNDS_BETWEEN if pulse.freedom else 1):
            points, (left, right) = profiler.points, profiler.neighbours()
            changed = np.append(points.value[: len(before)] < before - GAIN, True)
            changed = changed[np.minimum(np.arange(len(points)), len(before))]
            low = self._matter(points.x, points.value, MARGIN)
            wanted = (low[left] | low[right]) & (changed[left] | changed[right])
            if not wanted.any():
                return
            left, right, before = left[wanted], right[wanted], points.value.copy()
            ends = points.x[left, DELAY], points.x[right, DELAY]
            x = points.x[np.where(points.value[right] < points.value[left], right, left)]
            x[:, DELAY] = (ends[0] + ends[1]) / 2
            starts = (not repeat and self._starts(x, 2)) or [x]
            count = _STARTS_BETWEEN * max(pulse.freedom, 1)
            bases = starts[:2] + [x] * count
            starts += [pulse.random_start(base, self.rng) for base in bases[:count]]
            group = np.tile(np.arange(len(x)), len(starts))
            rough = points[np.arange(len(points))]
            rough.value[:], rough.gradient[:], _ = grid.evaluate(points.x)
            fits = grid.minimise(
                np.vstack(starts),
                self.likelihood.parameters.free(),
                delays=(ends[0][group], ends[1][group]),
                group=group,
                bar=np.maximum(rough.value[left], rough.value[right])[group],
                tolerance=ROUGH,
            )
            share = (fits.x[:, DELAY] - ends[0][group]) / (ends[1] - ends[0])[group]
            height = fits.value - _cubic(rough[left[group]], rough[right[group]], share)
            dips = lowest(height, group)
            dips = dips[height[dips] < -2 * GAIN]
            # A minimum that only comes close to the profile is tried at the nearer end.
            at = np.where(share < 0.5, left[group], right[group])
            at[dips] = self._points_at(fits.x[dips])
            profiler.fit(at[height < CONTENDER], fits[height < CONTENDER])

    def bisect(self) -> None:
        """Bisect the intervals that matter, until a cubic describes each."""
        profiler = self.profiler
        for _ in range(_ROUNDS):
            points = profiler.points
            rough = np.flatnonzero(self._matter(points.x, points.value, 0.0) & ~profiler.accurate)
            if len(rough):
                profiler.fit(rough, points[rough])
            left, right, apart = self._ill_described()
            if not len(left):
                return
            at = profiler.add(middle := (left.x + right.x) / 2)
            left.x[~apart] = middle[~apart]
            profiler.fit(np.append(at, at[apart]), left + right[apart])

    def _ill_described(self) -> tuple[Minima, Minima, Array]:
        """The ends of the intervals to bisect, and whether those lie in different minima."""
        points = self.profiler.points[np.arange(len(self.profiler.points))]
        points.gradient[:, DELAY] = self.scan.slopes[np.argsort(Scan.ranking(points))]
        first, second = self.profiler.neighbours()
        left, right = points[first], points[second]
        length = right.x[:, DELAY] - left.x[:, DELAY]
        slopes = left.gradient[:, DELAY], right.gradient[:, DELAY]
        error = np.abs(right.value - left.value - length * (slopes[0] + slopes[1]) / 2)
        # Where two minima take turns the profile has a kink, which a cubic rounds off.
        apart = self.pulse.differ(left.x, right.x)
        error += np.abs(slopes[1] - slopes[0]) * length * np.where(apart, 1 / 4, 1 / 80)
        share = np.linspace(0, 1, 9)[:, None]
        delay = left.x[:, DELAY] + share * length
        cubic = _cubic(left, right, share) + self._others(left.x[:, ORDER], delay)
        deepest = np.where(left.converged & right.converged, np.inf, MARGIN)
        low = np.maximum(cubic.min(0) - error, cubic[[0, -1]].min(0) - deepest)
        total = points.value + self._others(points.x[:, ORDER], points.x[:, DELAY])
        wanted = matter(points.x, total, USEFUL * self.depth, first, low, cubic.max(0))
        long = length > 3 * self._same * (np.abs(delay[-1]) + self._innermost)
        # However short, a piece must not make a dip of one wild slope.
        dips = cubic.min(0) < cubic[[0, -1]].min(0) - CONTENDER / 3
        wanted &= (error > _BEND) & (long | dips)
        return left[wanted], right[wanted], apart[wanted]

    def fit_single_photons(self) -> None:
        """Evaluate each low interval in steps that move no photon by over a width, and fit in the
        lowest dip that this shows. The other parameters are interpolated."""
        profiler, pulse = self.profiler, self.pulse
        for _ in range(0 if self.likelihood.resolution else _ROUNDS_BETWEEN):
            points, (first, second) = profiler.points, profiler.neighbours()
            low = self._matter(points.x, points.value, (USEFUL - 1) * self.depth)
            left, right = (points[end[low[first] | low[second]]] for end in (first, second))
            delay, length = left.x[:, DELAY], right.x[:, DELAY] - left.x[:, DELAY]
            unit = _unit_delay(self.likelihood, self.null, left.x[:, ORDER])
            steps = (length / np.maximum(unit / 1.5, _FINEST * np.abs(delay))).astype(int)
            interval = np.repeat(np.arange(len(steps)), steps)
            if not len(interval):
                return
            share = np.concatenate([np.arange(1, count + 1) / (count + 1) for count in steps])
            left, right = left[interval], right[interval]
            blend = np.where(pulse.differ(left.x, right.x), np.rint(share), share)
            x = left.x + blend[:, None] * (right.x - left.x)
            x[:, DELAY] = delay[interval] + share * length[interval]
            value = self.likelihood.evaluate(x).value
            dips = np.flatnonzero(value < _cubic(left, right, share) - _RIPPLE)
            if not len(dips):
                return
            x = x[dips[lowest(value[dips], interval[dips])]]
            profiler.fit(profiler.add(x), x)

    def fit_decisive(self) -> None:
        """Fit at zero, at the limits and at each minimum that is or nearly is allowed."""
        done = np.empty((0, 2))
        for _ in range(_ROUNDS_AT_LIMITS):
            scan = self.scan
            places = np.array(
                [(n, x) for n in scan.orders for x in _decisive(self._total(scan, n))]
            )
            places = places[~self._close(places, done).any(1)]
            if not len(places):
                return
            nearest, done = scan.nearest(places), np.vstack([done, places])
            starts = [scan.points.x[(nearest + k) % len(scan.points)] for k in (0, -1, 1, -2, 2)]
            for x in starts:
                x[:, : DELAY + 1] = places
            starts += self._starts(starts[0], 3)
            bases = [starts[k % 6] for k in range(_STARTS_AT_LIMITS * self.pulse.freedom)]
            starts += [self.pulse.random_start(base, self.rng) for base in bases]
            starts.append(self.pulse.discrete_starts(starts[0]))
            at = self._points_at(starts[0])
            x = np.vstack(starts)
            self.profiler.fit(np.resize(at, len(x)), x, tight=True)
            found = self.profiler.points[at]
            if np.abs(scan.above(found)).max() < 5 * GAIN:
                return
            self.bisect()

    def fit_minima(self) -> None:
        """Put a point at the very bottom of each search's minimum."""
        scan, profiler = self.scan, self.profiler
        places = {(n, scan.profile(n).minimum(s)[0]) for n in scan.orders for s in SEARCHES}
        starts = np.array([scan.row_at(*place) for place in sorted(places)])
        free, finer = self.likelihood.parameters.free(), int(self.pulse.freedom > 0)
        fits = fit_accurately(self.likelihood, starts, free, tolerance=TIGHT, finer=finer)
        fits = fits[fits.converged & (scan.above(fits) < CONTENDER / 3)]
        fits = fits[np.argsort(-fits.value)]
        at = self._points_at(fits.x)
        # The points at zero and at the ends keep their delays.
        delay = profiler.points.x[at, DELAY]
        kept = (delay == 0) | (np.abs(delay) >= self.pulse.farthest_delay(fits.x[:, ORDER]))
        fits.value[kept] += ((delay - fits.x[:, DELAY]) * fits.gradient[:, DELAY])[kept]
        fits.x[kept, DELAY] = delay[kept]
        profiler.points[at], profiler.accurate[at] = fits, True
        # A rougher point right beside one of these could pass for the minimum.
        x = profiler.points.x
        rival = self._close(x, fits.x[~kept]).any(1) & (x[:, DELAY] != 0)
        rival[at] = False
        profiler.points, profiler.accurate = profiler.points[~rival], profiler.accurate[~rival]

    @cached_property
    def _filter(self) -> MatchedFilter:
        return self.likelihood.matched_filter(self.likelihood.cost(0, pooled=True), self.null)

    def _starts(self, x: Array, count: int) -> list[Array]:
        """The model's own starts at the delay of each row."""
        return self.pulse.starts(
            x, lambda: self._filter.scores(x[:, ORDER], x[:, DELAY]).by_delay(), count
        )

    def _others(self, order: Array, delay: Array) -> Array:
        value = np.zeros(delay.shape)
        for n, other in self.others.items():
            value += (order == n) * other.spline(delay.clip(other.tau[0], other.tau[-1]))
        return value

    def _total(self, scan: Scan, order: int) -> Profile:
        own = scan.profile(order)
        return own + self.others[order] if order in self.others else own

    def _matter(self, x: Array, value: Array, margin: float) -> Array:
        return matter(x, value + self._others(x[:, ORDER], x[:, DELAY]), self.depth + margin)

    def _close(self, first: Array, second: Array) -> Array:
        """Which of the first rows share their order and nearly their delay with which second."""
        reach = self._same * (np.abs(second[:, DELAY]) + self._innermost / 10)
        same = first[:, None, ORDER] == second[:, ORDER]
        return same & (np.abs(first[:, None, DELAY] - second[:, DELAY]) <= reach)

    def _points_at(self, x: Array) -> Array:
        """Points for the rows, by number: new ones, unless one is so close as to bend a cubic."""
        at = np.empty(len(x), int)
        for k, row in enumerate(x[:, None]):
            points = self.profiler.points.x
            close = np.flatnonzero(self._close(row, points))
            close = close[np.argsort(np.abs(points[close, DELAY] - row[0, DELAY]))]
            at[k] = (close if len(close) else self.profiler.add(row))[0]
        return at


def _cubic(left: Minima, right: Minima, share: Array) -> Array:
    """The cubic piece between two points, at a `share` of the way."""
    length, rest = right.x[:, DELAY] - left.x[:, DELAY], 1 - share
    first = (1 + 2 * share) * left.value + share * length * left.gradient[:, DELAY]
    second = (1 + 2 * rest) * right.value - rest * length * right.gradient[:, DELAY]
    return rest**2 * first + share**2 * second


def _decisive(profile: Profile) -> list[float]:
    curves = map(Threshold.constant, _USUAL_THRESHOLDS)
    limits = [profile.limit(side, curve) for curve in curves for side in (1, -1)]
    (best, least), reach = profile.minimum(), max(_USUAL_THRESHOLDS)
    dips = profile.minima(profile.at_zero - least + reach + CONTENDER)
    height = profile.spline(dips) - np.where(dips * best > 0, least, profile.at_zero)
    rivals = (height < CONTENDER) | (np.abs(height - np.mean(_USUAL_THRESHOLDS)) < CONTENDER)
    return [0.0, best, *filter(None, limits), *dips[rivals]]
