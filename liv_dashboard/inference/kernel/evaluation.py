"""The twin of `equations.py`: the value for one row, with its gradient and Fisher matrix."""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.kernel.compiling import f32, inner, log1p
from liv_dashboard.inference.kernel.pulse import (
    LAYERS,
    by_parameter,
    contained,
    density,
    describe,
)
from liv_dashboard.inference.kernel.tables import (
    AMPLITUDE,
    GAUSSIAN,
    ORDER,
    GridTables,
    PhotonTables,
    PriorTables,
    PulseTables,
    Tables,
)

_LEVEL_ERROR = 1e-3
"""What a parabola's error in the background levels may cost in −2 ln L."""
_LEVEL_STEPS = 30
_BLOCK = 4096
"""Photons times components whose layers stay in the processor's second cache."""


@inner
def workspace(tables: Tables) -> Array:
    """Room for the layers: (component, layer, phase, node). Photons have a second phase, for the
    integral over the ON window, and many of them are taken in blocks."""
    components, count = tables.pulse.components, len(tables.pulse.log_energy)
    if tables.grid.counts.size:
        return np.zeros((components, LAYERS, len(tables.grid.phase), count), f32)
    if count * components > 4 * _BLOCK:
        count = _BLOCK // components // 32 * 32
    return np.zeros((components, LAYERS, 2, count), f32)


@inner
def evaluate(
    tables: Tables, experiment: int, x: Array, layers: Array, gradient: Array, fisher: Array
) -> float:
    """−2 ln(L / L without a pulse). Fills `gradient`, and `fisher` unless that is empty."""
    count, size = len(tables.pulse.log_energy), layers.shape[3]
    gradient.fill(0)
    fisher.fill(0)
    value = priors(tables.priors, experiment, x, gradient, fisher)
    pulse, photons, own = tables.pulse, tables.photons, experiment
    if size < count:
        pulse, photons = _empty_block(pulse, photons, size)
        own = 0
    for first in range(0, count, size):
        if size < count:
            _fill_block(tables, experiment, int(x[ORDER]), first, pulse, photons)
        value += _add(pulse, tables.grid, photons, own, x, layers, gradient, fisher)
    return value


@inner
def _empty_block(
    pulse: PulseTables, photons: PhotonTables, size: int
) -> tuple[PulseTables, PhotonTables]:
    """Tables for `size` photons of one experiment."""
    basis, lever = np.zeros((2, len(pulse.terms), size), f32), np.zeros((2, size), f32)
    row = np.zeros((1, size), f32)
    return (
        PulseTables(pulse.terms, basis, np.zeros(size), np.zeros(size, f32), lever, *pulse[5:]),
        PhotonTables(row, row.copy(), row.copy(), photons.total_width),
    )


@inner
def _fill_block(
    whole: Tables, experiment: int, order: int, first: int, pulse: PulseTables, part: PhotonTables
) -> None:
    """Copy the photons from `first` on. Past the last, the block's old ones count for nothing."""
    part.on.fill(0)
    part.counts.fill(0)
    pulse.log_energy.fill(np.inf)
    for t in range(len(pulse.terms)):
        _copy(whole.pulse.basis[order - 1, t, first:], pulse.basis[order - 1, t])
    _copy(whole.pulse.log_energy[first:], pulse.log_energy)
    _copy(whole.photons.phase[experiment, first:], part.phase[0])
    _copy(whole.photons.on[experiment, first:], part.on[0])
    _copy(whole.photons.counts[experiment, first:], part.counts[0])


@inner
def _copy(source: Array, target: Array) -> None:
    for j in range(min(len(source), len(target))):
        target[j] = source[j]


@inner
def _add(
    pulse: PulseTables,
    grid: GridTables,
    photons: PhotonTables,
    experiment: int,
    x: Array,
    layers: Array,
    gradient: Array,
    fisher: Array,
) -> float:
    """The events' part of the value, whose derivatives are added to `gradient` and `fisher`."""
    components, _, phases, count = layers.shape
    nodes, signal = describe(pulse, x), np.zeros((phases, count), f32)
    on_grid = grid.counts.size > 0
    node_phase = np.zeros(count, f32) if on_grid else photons.phase[experiment]
    for c in range(components):
        density(pulse, nodes[c], grid.phase, node_phase, layers[c])
        if not on_grid:
            contained(pulse, nodes[c], layers[c])
        total, part = signal.ravel(), layers[c, AMPLITUDE].ravel()
        for i in range(len(total)):
            total[i] += part[i]
    if on_grid:
        value, slope, weight = extended(grid, experiment, signal)
    else:
        value, slope, weight = conditional(photons, experiment, signal)

    moments = np.zeros((components, LAYERS, count), f32)
    for c in range(components):
        for layer in range(LAYERS - (pulse.kind == GAUSSIAN)):
            for m in range(phases):
                for j in range(count):
                    moments[c, layer, j] += slope[m, j] * layers[c, layer, m, j]
    scores = by_parameter(pulse, x, nodes, moments)
    for p in range(len(x)):
        summed = 0.0
        for j in range(count):
            summed += scores[p, j]
        gradient[p] -= 2 * summed
    if fisher.size and on_grid:
        fields = np.zeros((len(x), phases, count), f32)
        for c in range(components):
            for layer in range(LAYERS - (pulse.kind == GAUSSIAN)):
                moments.fill(0)
                moments[c, layer].fill(1)
                _add_products(by_parameter(pulse, x, nodes, moments), layers[c, layer], fields)
        scores = folded(grid, fields.reshape(-1, count)).reshape(len(x), -1)
    if fisher.size:
        weighted, flat = np.empty_like(scores), weight.ravel()
        for p in range(len(x)):
            for i in range(len(flat)):
                weighted[p, i] = scores[p, i] * flat[i]
        product = np.dot(weighted, scores.T)
        for p in range(len(x)):
            for q in range(len(x)):
                fisher[p, q] += 2 * product[p, q]
    return value


@inner
def _add_products(factors: Array, layer: Array, fields: Array) -> None:
    """Add (parameter, node) times (phase, node) to (parameter, phase, node)."""
    for p in range(len(fields)):
        for m in range(len(layer) * factors[p].any()):
            for j in range(layer.shape[1]):
                fields[p, m, j] += factors[p, j] * layer[m, j]


@inner
def folded(data: GridTables, signal: Array) -> Array:
    """Equation 12's integral over true energy."""
    return np.dot(np.dot(signal, data.basis) if data.basis.size else signal, data.kernel)


@inner
def extended(data: GridTables, experiment: int, signal: Array) -> tuple[float, Array, Array]:
    """Equations 9 to 12: the value, d ln L / d signal, and the Fisher weights of the ratio.

    A sample's `level` is its background over what that would be with no pulse, and is profiled:

        −ln L = signal events + all events · (level − 1 − ln level) − Σ_ON ln(1 + ratio / level)

    With millions of events these terms nearly cancel, so their sums need double precision.
    """
    counts, events, ratio = data.counts[experiment], data.events[experiment], folded(data, signal)
    (phases, count), energies = signal.shape, ratio.shape[1]
    in_window, exposure = np.zeros(count), np.zeros(count, f32)
    for m in range(phases):
        for j in range(count):
            in_window[j] += data.phase_weight[m] * signal[m, j]
    expected, levels = 0.0, np.empty(len(events))
    for k in range(len(events)):
        own = 0.0
        for j in range(count):
            own += data.exposure[k, j] * in_window[j]
            exposure[j] += data.exposure[k, j]
        expected += own
        levels[k] = max(1 - own / events[k], data.lowest_level[k])

    pull, weight = np.empty_like(ratio), np.empty_like(ratio)
    factor, value = np.empty(energies, f32), 0.0
    for _ in range(_LEVEL_STEPS):
        for k in range(len(events)):
            for i in range(data.samples[k], data.samples[k + 1]):
                factor[i] = data.scale[experiment, i] / levels[k]
        logs = np.zeros(energies)
        found, bend = np.zeros((2, energies), f32)
        for m in range(phases):
            for i in range(energies):
                u = max(ratio[m, i] * factor[i], f32(0))
                share = f32(1) / (f32(1) + u)
                logs[i] += counts[m, i] * log1p(u)
                found[i] += counts[m, i] * u * share
                bend[i] += counts[m, i] * u * share * share
                pull[m, i] = counts[m, i] * share * factor[i]
                weight[m, i] = counts[m, i] * (share * factor[i]) * (share * factor[i])
        value, error = 2 * expected, 0.0
        for k in range(len(events)):
            level, pulsed, bent = levels[k], 0.0, 0.0
            for i in range(data.samples[k], data.samples[k + 1]):
                value, pulsed, bent = value - 2.0 * logs[i], pulsed + found[i], bent + bend[i]
            # Newton's step towards level = 1 − the signal's share of the events
            miss = level - 1 + pulsed / events[k]
            stiffness = max(1 - bent / (level * events[k]), 0.2)
            levels[k] = min(max(level - miss / stiffness, data.lowest_level[k]), 1.0)
            step = levels[k] - level
            gain = -step * (2 * miss + stiffness * step) * events[k] / level
            value += 2 * events[k] * (level - 1 - math.log(level)) - gain
            error += abs(gain) * min(1 - levels[k] + abs(step) / level, 1.0)
        if not error > _LEVEL_ERROR:
            break
    slope = np.dot(pull, data.kernel.T)
    if data.basis.size:
        slope = np.dot(slope, data.basis.T)
    for m in range(phases):
        for j in range(count):
            slope[m, j] -= data.phase_weight[m] * exposure[j]
    return value, slope, weight


@inner
def conditional(data: PhotonTables, experiment: int, signal: Array) -> tuple[float, Array, Array]:
    """The same for p(φ | E, w) = (1 + r F [φ in ON]) / (W + r ∫_ON F dφ)."""
    on, every = data.on[experiment], data.counts[experiment]
    slope, weight = np.empty_like(signal), np.empty((1, len(on)), f32)
    value, inverse = 0.0, f32(1 / data.total_width)
    for j in range(len(on)):
        pulsed, spread = max(signal[0, j], f32(0)), max(signal[1, j], f32(0)) * inverse
        value += on[j] * log1p(pulsed) - every[j] * log1p(spread)
        slope[0, j], slope[1, j] = (
            on[j] / (f32(1) + pulsed),
            -every[j] * inverse / (f32(1) + spread),
        )
        weight[0, j] = every[j] / (every[j] * every[j] + f32(1e-12))
    return -2 * value, slope, weight


@inner
def priors(known: PriorTables, experiment: int, x: Array, gradient: Array, fisher: Array) -> float:
    """Equation 15: −2 ln of the priors, whose derivatives are added to the others."""
    value = 0.0
    for k in range(len(known.error)):
        quantity, slope = known.offset[k], 1 / known.error[k]
        for p in range(len(x)):
            quantity += known.slopes[k, p] * x[p]
        if known.exponential[k]:
            quantity = math.exp(quantity)
            slope *= quantity
        pull = (quantity - known.mean[experiment, k]) / known.error[k]
        value += pull * pull
        for p in range(len(x)):
            gradient[p] += 2 * pull * slope * known.slopes[k, p]
            for q in range(len(fisher)):
                fisher[p, q] += 2 * slope * slope * known.slopes[k, p] * known.slopes[k, q]
    return value
