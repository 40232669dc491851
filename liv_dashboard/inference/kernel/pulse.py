"""The pulsed signal on the nodes, and its derivatives.

A narrow pulse, or one that a large delay tilts steeply, would slip between the nodes of a grid, and
a fit would exploit that. So a width is raised smoothly to what the grid resolves. Along a steep
ridge this only adds a little to the energy resolution, and it vanishes as the grid gets finer.
"""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.kernel.compiling import exp, f32, inner
from liv_dashboard.inference.kernel.tables import (
    ABOVE,
    AMPLITUDE,
    BELOW,
    CENTRE,
    DELAY,
    FLOOR_BLEND,
    GAUSSIAN,
    LEADING,
    LORENTZIAN,
    MIN_WIDTH,
    ORDER,
    PER_PHASE_STEP,
    PER_TRUE_STEP,
    TRAILING,
    PulseTables,
)

_FAINTEST, _BRIGHTEST = -25.0, 40.0
"""Bounds on ln amplitude that keep single precision clear of underflow and overflow."""
_FARTHEST = 8.0
"""A Gaussian ends here, in widths, for the same reason."""

# Beside the quantities, each node holds for both sides the derivatives of the raised width by the
# model's width and by the delay, and the share of a heavy tail that is kept.
_BY_WIDTH, _BY_DELAY, _KEPT, _NODE_ROWS = 3, 5, 8, 9
# The layers are the signal's derivatives by each quantity at a fixed height, and then by the kept
# share. After `_chain` they are its full derivatives, the last by the delay through the blur.
_LAST, LAYERS = 4, 5


@inner
def _term(pulse: PulseTables, x: Array, t: int) -> tuple[float, float, int, int]:
    """A term's factor, that factor's derivative, and the first and last node where it holds."""
    column, side, nodes = pulse.terms[t, 0], pulse.terms[t, 4], len(pulse.log_energy)
    value, slope = (x[column], 1.0) if column >= 0 else (1.0, 0.0)
    if pulse.terms[t, 3]:
        value = slope = math.exp(value)
    split = 0
    while side and split < nodes and pulse.log_energy[split] < x[pulse.transition]:
        split += 1
    return f32(value), f32(slope), split * (side == ABOVE), split if side == BELOW else nodes


@inner
def describe(pulse: PulseTables, x: Array) -> Array:
    """(component, row, node): centre, inverse widths, height, and what `_chain` needs."""
    order, count = int(x[ORDER]), len(pulse.log_energy)
    nodes = np.zeros((pulse.components, _NODE_ROWS, count), f32)
    for t in range(len(pulse.terms)):
        factor, _, first, last = _term(pulse, x, t)
        target = nodes[pulse.terms[t, 1], pulse.terms[t, 2], first:last]
        basis = pulse.basis[order - 1, t, first:last]
        for j in range(last - first):
            target[j] += factor * basis[j]
    for c in range(len(nodes)):
        node = nodes[c]  # iterating would hide that it is contiguous, and so stop vectorisation
        for side in range(TRAILING, LEADING + 1):
            _raise_widths(pulse, node, side, order, x[DELAY])
        for j in range(count):
            amplitude = exp(min(max(node[AMPLITUDE, j], f32(_FAINTEST)), f32(_BRIGHTEST)))
            late, early = node[TRAILING, j], node[LEADING, j]
            node[AMPLITUDE, j] = amplitude * f32(2) * late * early / (late + early)
    return nodes


@inner
def _raise_widths(pulse: PulseTables, node: Array, side: int, order: int, delay: float) -> None:
    """Replace each width w by (w⁴ + least⁴)^−¼."""
    size, sign = f32(abs(delay)), f32(np.sign(delay))
    # Beyond the window's edge the ridge no longer matters, and the least width stops growing.
    reach = size + f32(1.5 * pulse.window)
    spacing, lever = f32((PER_PHASE_STEP * pulse.phase_step) ** 4), pulse.lever[order - 1]
    widths, by_width, by_delay = node[side], node[_BY_WIDTH + side], node[_BY_DELAY + side]
    kept, steps, per_step = node[_KEPT], pulse.true_step, f32(PER_TRUE_STEP * order)
    for j in range(len(lever)):
        rise = min(
            max((widths[j] - f32(MIN_WIDTH)) * f32(0.5 / FLOOR_BLEND) + f32(1), f32(0)), f32(1)
        )
        width = max(widths[j], f32(MIN_WIDTH)) + f32(FLOOR_BLEND) * (rise * rise - f32(1))
        per_turn, moved = per_step * steps[j], size * lever[j]
        tilt = per_turn * min(moved, reach)
        fourth = width * width * width * width + tilt * tilt * tilt * tilt + spacing
        inverse = f32(1) / np.sqrt(np.sqrt(fourth))
        own, tilted = width * inverse, tilt * inverse
        by_width[j] = own * own * own * rise
        by_delay[j] = (
            tilted * tilted * tilted * per_turn * sign * (lever[j] if moved < reach else f32(1))
        )
        widths[j], kept[j] = inverse, own


@inner
def _gaussian(z: float) -> float:
    square = z * z
    density = exp(f32(-0.5) * min(square, f32(_FARTHEST**2))) * f32((2 * math.pi) ** -0.5)
    return density if square < f32(_FARTHEST**2) else f32(0)


@inner
def _look_up(table: Array, z: float) -> tuple[float, float, float]:
    """A shape's density, minus its derivative, and its integral from the peak."""
    position = (z / (f32(1) + abs(z)) + f32(1)) * f32(0.5 * (len(table) - 1))
    i = max(min(int(position), len(table) - 2), 0)
    share = position - f32(i)
    return (
        table[i, 0] + share * (table[i + 1, 0] - table[i, 0]),
        table[i, 1] + share * (table[i + 1, 1] - table[i, 1]),
        table[i, 2] + share * (table[i + 1, 2] - table[i, 2]),
    )


@inner
def density(pulse: PulseTables, node: Array, phase: Array, own: Array, layers: Array) -> None:
    """Fill one component's layers (layer, phase, node), at `phase` plus each node's `own`."""
    wrap, table = f32(pulse.wrapped), pulse.shape
    for m in range(len(phase)):
        here = phase[m]
        # The loops are short and free of branches, so that each is vectorised.
        for j in range(len(own)):
            offset = here + own[j] - node[CENTRE, j]
            offset -= wrap * np.rint(offset)
            inverse = node[TRAILING, j] if offset > 0 else node[LEADING, j]
            z = offset * inverse
            signal = _gaussian(z) * node[AMPLITUDE, j]
            layers[AMPLITUDE, m, j], layers[CENTRE, m, j] = signal, signal * z * inverse
            layers[TRAILING, m, j] = z
        if pulse.kind == LORENTZIAN:
            for j in range(len(own)):
                z = layers[TRAILING, m, j]
                share = f32(1) / (f32(1) + z * z)
                profile = share * f32(1 / math.pi)
                layers[_LAST, m, j], layers[LEADING, m, j] = profile, f32(2) * z * share * profile
        elif pulse.kind != GAUSSIAN:
            for j in range(len(own)):
                layers[_LAST, m, j], layers[LEADING, m, j], _ = _look_up(
                    table, layers[TRAILING, m, j]
                )
        if pulse.kind != GAUSSIAN:
            # A raised width must not raise the tails: they keep their weight, beside a Gaussian.
            for j in range(len(own)):
                inverse = node[TRAILING, j] if layers[TRAILING, m, j] > 0 else node[LEADING, j]
                shift = layers[LEADING, m, j] * node[AMPLITUDE, j] * inverse
                layers[CENTRE, m, j] += node[_KEPT, j] * (shift - layers[CENTRE, m, j])
            for j in range(len(own)):
                tails = layers[_LAST, m, j] * node[AMPLITUDE, j] - layers[AMPLITUDE, m, j]
                layers[AMPLITUDE, m, j] += node[_KEPT, j] * tails
                layers[_LAST, m, j] = tails
        for j in range(len(own)):
            z, shift = layers[TRAILING, m, j], layers[CENTRE, m, j]
            layers[TRAILING, m, j] = shift * max(z, f32(0))
            layers[LEADING, m, j] = shift * min(z, f32(0))


@inner
def contained(pulse: PulseTables, node: Array, layers: Array) -> None:
    """Fill the layers' second phase with the signal's integral over the ON window."""
    half, table, m = f32(pulse.window / 2), pulse.shape, 1
    if pulse.wrapped and half >= 0.5 and pulse.kind == GAUSSIAN:  # in loops that are vectorised
        for j in range(node.shape[1]):
            mean_width = f32(0.5) / node[TRAILING, j] + f32(0.5) / node[LEADING, j]
            layers[AMPLITUDE, m, j] = node[AMPLITUDE, j] * mean_width
        for side in range(TRAILING, LEADING + 1):
            for j in range(node.shape[1]):
                layers[side, m, j] = f32(0.5) * node[AMPLITUDE, j]
        return
    for j in range(node.shape[1]):
        late, early, height = node[TRAILING, j], node[LEADING, j], node[AMPLITUDE, j]
        signal = shift = trailing = leading = f32(0)
        # A window that holds the point opposite the peak has two more ends, half a turn away.
        ends = half - node[CENTRE, j], -half - node[CENTRE, j], f32(0.5), f32(-0.5)
        opposite = pulse.wrapped and np.rint(ends[0]) != np.rint(ends[1])
        for end in range(4 if opposite else 2):
            offset = ends[end] - f32(pulse.wrapped and end < 2) * np.rint(ends[end])
            inverse, sign = late if offset > 0 else early, f32(1 - 2 * (end % 2))
            profile, _, integral = _look_up(table, offset * inverse)
            signal += sign * integral / inverse
            shift -= sign * profile * f32(end < 2)
            stretch = sign * (integral - profile * offset * inverse)
            trailing += stretch if offset > 0 else f32(0)
            leading += f32(0) if offset > 0 else stretch
        layers[AMPLITUDE, m, j], layers[CENTRE, m, j] = height * signal, height * shift
        layers[TRAILING, m, j], layers[LEADING, m, j] = height * trailing, height * leading
        layers[_LAST, m, j] = 0


@inner
def _chain(node: Array, layers: Array) -> None:
    """Turn one component's (layer, node) into derivatives by the model's own quantities."""
    for j in range(node.shape[1]):
        late, early, tails = node[TRAILING, j], node[LEADING, j], layers[_LAST, j]
        dilution = layers[AMPLITUDE, j] * late * early / (late + early)
        trailing = layers[TRAILING, j] - dilution
        leading = layers[LEADING, j] - dilution - tails * node[_KEPT, j] * early
        # The kept share is the leading width over its raised value. Its floor's slope is in both.
        kept = node[_KEPT, j]
        by_kept = tails * early * node[_BY_WIDTH + LEADING, j] / (kept * kept * kept)
        layers[TRAILING, j] = trailing * node[_BY_WIDTH + TRAILING, j]
        layers[LEADING, j] = leading * node[_BY_WIDTH + LEADING, j] + by_kept
        layers[_LAST, j] = (
            trailing * node[_BY_DELAY + TRAILING, j] + leading * node[_BY_DELAY + LEADING, j]
        )


@inner
def by_parameter(pulse: PulseTables, x: Array, nodes: Array, layers: Array) -> Array:
    """The derivatives at (parameter, node), from (component, layer, node), which is used up."""
    order, out = int(x[ORDER]), np.zeros((len(x), nodes.shape[2]), f32)
    for c in range(len(layers)):
        _chain(nodes[c], layers[c])
    for t in range(len(pulse.terms)):
        _, slope, first, last = _term(pulse, x, t)
        target = out[max(pulse.terms[t, 0], 0), first:last]
        layer = layers[pulse.terms[t, 1], pulse.terms[t, 2], first:last]
        basis = pulse.basis[order - 1, t, first:last]
        for j in range(last - first):
            target[j] += slope * basis[j] * layer[j]
    for c in range(len(layers)):
        for j in range(out.shape[1]):
            out[DELAY, j] += layers[c, _LAST, j]
    return out
