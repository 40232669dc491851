"""The light curve and the profile scans."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from liv_dashboard.analysis.measurement import Measurement
from liv_dashboard.analysis.result import OrderResult, Result
from liv_dashboard.analysis.side_by_side import is_expected
from liv_dashboard.arrays import Array
from liv_dashboard.inference.observation import Selection
from liv_dashboard.inference.profile import Profile
from liv_dashboard.physics.delay import ORDERS, SIDES, signed_power
from liv_dashboard.physics.window import Window
from liv_dashboard.plots import pulse
from liv_dashboard.plots.chart import (
    DATA,
    EXPECTED,
    FIT,
    LIMIT,
    OFF,
    ON,
    QG,
    SERIES,
    Chart,
    Layer,
    Range,
    band,
    chart,
    line,
    points,
    vertical,
    x_span,
)

LAMBDA_LABELS = {1: f"λ₁ = 10¹⁹ GeV / {QG[1]}", 2: f"λ₂ = 10¹² GeV / {QG[2]}"}
_TURNS = np.array([-1, 0, 1])
_TWO_TURNS = 0, 2
_SPARSE = 60
"""With fewer bins than this, large markers do not touch even on a phone."""
_CURVE_POINTS = 160
_FAINT = 0.01
"""A component is drawn down to this share of its height."""


def charts(result: Result, state_limits: bool = False) -> list[Chart]:
    """The light curve, both profile scans, and `pulse_charts`.

    With `state_limits` the legends give the limits in GeV, for a slide that has no table.
    """
    curve = light_curve(result.measurement, result.source.settings["search"])
    scans = (profile_scan(order, state_limits=state_limits) for order in result.orders)
    return [curve, *scans, *pulse_charts(result)]


def pulse_charts(result: Result) -> list[Chart]:
    """For a mixture or with the pulsar's own drift: the residuals, and the peaks' positions."""
    if result.parts is None:
        return []
    xlim = around(result.measurement.selection.on)
    return [pulse.residuals(result, xlim), *pulse.peak_positions(result)]


def light_curve(measurement: Measurement, search: str = "global", close: bool = False) -> Chart:
    """The events, the windows, and the fitted pulse once there is one.

    It spans two turns, or with `close` only the ON window and its surroundings.
    """
    if measurement.bands:
        return pulse.in_bands(
            measurement, around(measurement.selection.on) if close else _TWO_TURNS
        )
    selection = measurement.selection
    low, high = (f"{float(f'{e:.4g}'):,.10g}" for e in (selection.e_min, selection.e_max))
    return folded(
        f"Folded light curve, {low} to {high} GeV",
        measurement.light_curve,
        selection,
        fitted_pulse(measurement, search, len(measurement.light_curve), filled=close),
        is_expected(measurement.source),
        around(selection.on) if close else _TWO_TURNS,
    )


def around(on: Window) -> Range:
    """The window and as much again on each side, but little more than a turn."""
    half = min(1.5 * on.width, 0.6)
    return on.centre - half, on.centre + half


def fitted_pulse(
    measurement: Measurement, search: str, bins: int, filled: bool = False
) -> list[Layer]:
    """The linear fit, in events per bin with `bins` to a turn. Empty if no pulse is detected."""
    if search not in measurement.pulse or not measurement.fits[1].detected:
        return []
    x, y, level = measurement.pulse[search]
    fills = [band(x + turn, level / bins, y / bins, FIT) for turn in _TURNS] if filled else []
    if (parts := measurement.parts.get(search)) and len(parts.curves) > 1:
        # Each is drawn only where it shows, with one NaN for a stretch that is left out.
        curves = np.pad(parts.curves, ((0, 0), (0, 1)))
        shows = curves > _FAINT * curves.max(1, keepdims=True)
        kept = shows | np.roll(shows, 1)
        phase = np.where(shows, np.append(x, np.nan), np.nan)[kept]
        height = (curves[kept] + level) / bins
        fills = [line(phase + _TURNS[:, None], height, SERIES[2], "Components", width=1.5)]
        filled = False
    x, y = np.append(x, np.nan), np.append(y, np.nan)
    if off := measurement.selection.off:
        for start, end in _pieces(off).T:
            x, y = np.append(x, [start, end, np.nan]), np.append(y, [level, level, np.nan])
    return [*fills, line(x + _TURNS[:, None], y / bins, label="Fit", width=3 if filled else 2)]


def folded(
    title: str,
    counts: Array,
    selection: Selection | None = None,
    fits: Sequence[Layer] = (),
    asimov: bool = False,
    xlim: Range = _TWO_TURNS,
) -> Chart:
    """Counts in equal phase bins, over `xlim`, in front of the windows and behind `fits`."""
    layers = [window(selection.on, ON, "ON window")] if selection and selection.on.width < 1 else []
    if selection and selection.off:
        layers.append(window(selection.off, OFF, "OFF window"))
    bins = len(counts)
    index = np.arange(math.floor(xlim[0] * bins), math.ceil(xlim[1] * bins))
    phase, counts = (index + 0.5) / bins, counts[index % bins]
    error = np.sqrt(counts)
    layers += [binned(phase, counts, error, asimov, size=6 if len(index) < _SPARSE else 3), *fits]
    y = np.concatenate([counts - error, counts + error, *(fit["y"] for fit in fits)])
    low, high = np.nanmin(y), np.nanmax(y)
    margin = 0.06 * (high - low) or 1.0
    ylim = max(low - margin, 0), high + margin
    return chart(title, "Pulse phase", "Events per bin", layers, xlim=xlim, ylim=ylim)


def window(phases: Window, colour: str, label: str) -> Layer:
    """A phase window, shaded in each turn."""
    left, right = _pieces(phases)[:, :, None] + _TURNS
    return x_span(left, right, colour, label)


def _pieces(phases: Window) -> Array:
    """The starts and the ends of the stretches between a window's gaps."""
    gaps = [(gap.start - phases.start) % 1 + np.array([0, gap.width]) for gap in phases.gaps]
    return phases.start + np.hstack([0, *gaps, phases.width]).reshape(-1, 2).T


def binned(
    x: Array,
    y: Array,
    error: ArrayLike,
    asimov: bool,
    colour: str = "",
    label: str = "",
    **marker: Any,
) -> Layer:
    """Points with error bars. Asimov data do not scatter, so they are a line in a ±1σ band."""
    if not asimov:
        return points(x, y, colour or DATA, label or "Events", error, **marker)
    colour = colour or EXPECTED
    spread = band(x, y - error, y + error, colour, label or "Expected events ±1σ")
    return spread * line(x, y, colour, width=1)


def profile_scan(
    result: OrderResult,
    behind: Sequence[Layer] = (),
    xlim: Range | None = None,
    state_limits: bool = False,
) -> Chart:
    """D against λ, with the threshold and what it excludes, in front of the layers `behind`."""
    order, profile, layers = result.order, result.profile, list(behind)
    if profile is None:
        return profile_chart(order, xlim or (-1, 1), [], 10)
    limits = {side: k.strength for side, k in result.limits.items() if k.strength is not None}
    xlim = xlim or lambda_range([profile], order, limits.values())
    excluded = f"Excluded{result.marks}"
    for side, strength in sorted(limits.items()):
        stated = f"{SIDES[side].capitalize()}: {QG[order]} > {result.limit_text(side)}"
        beyond = strength + side * (xlim[1] - xlim[0])
        layers.append(x_span(strength, beyond, LIMIT, stated if state_limits else excluded, 0.14))
    layers += [
        vertical(list(limits.values()), LIMIT, dash="solid"),
        _threshold(result, profile),
        profile_line(profile, order, xlim, label="Profile"),
    ]
    if (failed := ~profile.converged).any():
        x = signed_power(profile.tau[failed], 1 / order)
        layers.append(points(x, profile.value[failed], FIT, hollow=True))
    layers.append(points(result.lambda_ or 0.0, 0.0, FIT, "Best fit", size=8))
    return profile_chart(order, xlim, layers, profile.at_zero + max(2.2 * result.threshold, 8))


def _threshold(result: OrderResult, profile: Profile) -> Layer:
    """The level of D at which each side sets its limit."""
    tau, _ = profile.dense
    # Not from zero itself, where a calibrated curve is halfway between its two sides.
    share = np.maximum(np.linspace(0, 1, 40) ** (2 * result.order), 1e-9)
    corners = np.array(result.threshold_curve.tau)
    x, y = [], []
    for side in result.limits:
        # On the side away from the best fit, D counts from λ = 0.
        floor = profile.at_zero if side * (result.lambda_ or 0) <= 0 else 0.0
        end = tau[-1] if side > 0 else tau[0]
        shares = np.union1d(share, (corners / end).clip(share[0], 1))
        part = np.append(shares * end, np.nan)
        x.append(signed_power(part, 1 / result.order))
        y.append(floor + result.threshold_curve.at(part))
    label = "Threshold from toys" if len(result.threshold_curve.values) > 1 else "Threshold"
    return line(np.concatenate(x), np.concatenate(y), LIMIT, label, "dashed", 1.5)


def unfinished_scan(profile: Profile, order: int) -> Chart:
    """The points of a scan that is still running, from a profile against τ."""
    value = profile.value - profile.value.min()
    found = points(signed_power(profile.tau, 1 / order), value, FIT, "Scan points", size=5)
    top = profile.at_zero - profile.value.min() + 9
    return profile_chart(order, lambda_range([profile], order), [found], top)


def profile_chart(order: int, xlim: Range, layers: Sequence[Layer], top: float) -> Chart:
    """The frame of a profile against λ, with D up to `top`."""
    title = f"{ORDERS[order].capitalize()} profile likelihood"
    return d_chart(title, LAMBDA_LABELS[order], layers, top, xlim=xlim)


def d_chart(title: str, xlabel: str, layers: Sequence[Layer], top: float, **more: Any) -> Chart:
    """The frame of a profile against any parameter, with D up to `top`."""
    return chart(title, xlabel, "D = −2 Δln L", layers, ylim=(-0.04 * top, top), **more)


def lambda_range(
    profiles: Sequence[Profile], order: int, limits: Iterable[float | None] = ()
) -> Range:
    """A range of λ that shows the valleys of profiles against τ, and the limits."""
    ends = [1.35 * limit for limit in limits if limit]
    for profile in profiles:
        tau, value = profile.dense
        inside = np.flatnonzero(value < profile.at_zero + 5)
        ends += list(1.1 * signed_power(tau[inside[[0, -1]]], 1 / order))
    low, high = min(ends, default=-1), max(ends, default=1)
    margin = 0.1 * (high - low) or 1.0
    return min(low, -margin), max(high, margin)


def profile_line(profile: Profile, order: int, xlim: Range, **style: Any) -> Layer:
    """A profile against τ, drawn against λ over `xlim`. `style` goes to `line`."""
    knots = signed_power(profile.tau, 1 / order)
    x = np.union1d(np.linspace(*xlim, _CURVE_POINTS), np.clip(knots, *xlim))
    return line(x, profile.spline(signed_power(x, order)), **style)
