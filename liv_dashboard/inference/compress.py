"""Replace crowds of events by a few weighted nodes, for sums of a smooth function."""

import itertools

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.physics.quadrature import legendre

_NODES = legendre(4)[0]
_BASIS = np.linalg.inv(np.vander(_NODES, increasing=True))
_EVENTS_AT_ONCE = 65_536


def compress(points: Array, counts: Array, origin: Array, size: Array) -> tuple[Array, Array]:
    """Points (dimension, event) and counts that give the same sums as the given ones.

    Space is cut into boxes of `size`, starting at `origin`. In a box with more events than
    nodes, the events are spread onto 4 nodes a dimension with Lagrange weights. The events of
    the other boxes stay as they are, so sparse tails remain exact.
    """
    dimensions = len(points)
    per_box = len(_NODES) ** dimensions
    if len(counts) <= 2 * per_box:
        return points, counts
    position = (points - origin[:, None]) / size[:, None]
    corner = np.floor(position).astype(np.intp)
    first = corner.min(1, keepdims=True)
    shape = tuple(corner.max(1) - first[:, 0] + 1)
    box = np.ravel_multi_index(tuple(corner - first), shape)
    crowded = np.flatnonzero(np.bincount(box) > 2 * per_box)
    slot = np.full(box.max() + 1, -1)
    slot[crowded] = np.arange(len(crowded))
    slot = slot[box]

    weights = np.zeros((per_box, len(crowded)))
    rows = np.flatnonzero(slot >= 0)
    for start in range(0, len(rows), _EVENTS_AT_ONCE):
        part = rows[start : start + _EVENTS_AT_ONCE]
        product, slots = counts[part][None], slot[part]
        for x in 2 * (position[:, part] - corner[:, part]) - 1:
            basis = _BASIS.T @ np.stack([np.ones_like(x), x, x * x, x * x * x])
            product = (product[:, None] * basis).reshape(-1, len(part))
        weights += [np.bincount(slots, row, len(crowded)) for row in product]

    inside = np.array(list(itertools.product((_NODES + 1) / 2, repeat=dimensions))).T
    corners = np.array(np.unravel_index(crowded, shape)) + first
    nodes = (corners[:, None, :] + inside[:, :, None]).reshape(dimensions, -1)
    kept = slot < 0
    return (
        np.hstack([points[:, kept], origin[:, None] + size[:, None] * nodes]),
        np.concatenate([counts[kept], weights.ravel()]),
    )
