"""The expected limits against time, their bands, and the hours needed to reach a limit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from liv_dashboard.analysis.interpretation import from_profile
from liv_dashboard.analysis.limits import Limit, OrderResult
from liv_dashboard.analysis.result import Result
from liv_dashboard.analysis.side_by_side import LIMITS
from liv_dashboard.formatting import gev
from liv_dashboard.inference.profile import ASYMPTOTIC
from liv_dashboard.physics.delay import ORDERS, SIDES
from liv_dashboard.studies.forecast.plan import ForecastOptions

Band = tuple[float | None, float | None]
"""The weaker and the stronger limit in GeV. None is no limit."""


@dataclass(frozen=True)
class CurvePoint:
    """The expected limits after some hours."""

    hours: float
    flagged: Mapping[tuple[int, int], Limit]
    """By order and side."""
    significance: float
    """Of the delay that the fit finds in the expected data, in the order where it is larger."""
    bands: Mapping[tuple[int, int], Band] = field(default_factory=dict)
    """Where 68% of observations would put each limit. Empty with an injected delay."""

    @property
    def limits(self) -> dict[tuple[int, int], float | None]:
        """GeV, by order and side."""
        return {key: limit.gev for key, limit in self.flagged.items()}


@dataclass(frozen=True)
class Target:
    """A published or a wanted limit, and the hours from which the forecast stays above it."""

    label: str
    quoted: bool
    """Whether the limit was read from a later paper that quotes it."""
    order: int
    side: int
    published_gev: float
    hours: float | None
    """None if the curve ends below the limit."""
    at_most: bool = False
    """Whether the curve starts above the limit, so that less time may do."""


def curve_point(hours: float, result: Result) -> CurvePoint:
    limits = {(r.order, side): r.flagged(side) for r in result.orders for side in SIDES}
    settings, bands = result.source.settings, {}
    if not settings["inject_lambda"]:
        bands = {
            (n, side): _band(result.orders[n - 1], side, settings["search"]) for n, side in LIMITS
        }
    return CurvePoint(hours, limits, max(r.significance or 0.0 for r in result.orders), bands)


def _band(result: OrderResult, side: int, search: str) -> Band:
    """The limits if the best fit lay 1σ to this side, and 1σ to the other.

    Each is where the expected profile crosses another threshold (Cowan et al., EPJC 71, 1554). A
    threshold above the asymptotic one says that √D scatters by so much more than 1.
    """
    if result.profile is None:
        return None, None
    curve = result.threshold_curve
    root = np.sqrt(curve.values)
    sigma = np.maximum(root / math.sqrt(ASYMPTOTIC), 1)
    weak, strong = (
        from_profile(result.profile, result.order, replace(curve, values=tuple(edge**2)), search)
        for edge in (root + sigma, np.hypot(root, sigma) - sigma)
    )
    return weak.limits[side].gev, strong.limits[side].gev


def wanted_targets(curve: Sequence[CurvePoint], options: ForecastOptions) -> Iterator[Target]:
    """The hours for the user's own limit: on the expected data, and at the band's weaker edge."""
    order, wanted, hours = options.target_order, options.target, [point.hours for point in curve]
    for side in SIDES if wanted else ():
        edges = {"as expected": [point.limits[order, side] for point in curve]}
        if all(point.bands for point in curve):
            edges["in 84% of observations"] = [point.bands[order, side][0] for point in curve]
        for name, limits in edges.items():
            needed = hours_needed(hours, limits, wanted)
            yield Target(f"{gev(wanted)}, {name}", False, order, side, wanted, *needed)


def published_targets(
    curve: Sequence[CurvePoint], sources: Sequence[Mapping[str, Any]]
) -> Iterator[Target]:
    for source in sources:
        for order, side in LIMITS:
            if (published := source[ORDERS[order]].get(SIDES[side])) is not None:
                limits = [point.limits[order, side] for point in curve]
                hours, at_most = hours_needed([point.hours for point in curve], limits, published)
                quoted = source.get("quoted", False)
                yield Target(source["label"], quoted, order, side, published, hours, at_most)


def hours_needed(
    hours: Sequence[float], limits: Sequence[float | None], target: float
) -> tuple[float | None, bool]:
    """Where a curve last rises through `target`, in log-log, and whether less time may do."""
    short = [index for index, limit in enumerate(limits) if limit is None or limit < target]
    first = short[-1] + 1 if short else 0
    if first == len(hours):
        return None, False
    if first == 0 or limits[first - 1] is None:
        return hours[first], True
    x, y = np.log(np.array([limits, hours], dtype=float)[:, first - 1 : first + 1])
    return math.exp(np.interp(math.log(target), x, y)), False
