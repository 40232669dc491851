"""Nodes and weights for integrals and interpolation."""

from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from liv_dashboard.arrays import Array


@lru_cache(maxsize=64)
def legendre(n: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on −1 … 1."""
    return roots_legendre(n)


def panels(edges: Array, n: int) -> tuple[Array, Array]:
    """Nodes and weights of an `n`-point Gauss-Legendre rule between each pair of edges."""
    nodes, weights = legendre(n)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def cubic_weights(position: Array, nodes: int) -> tuple[Array, Array]:
    """Cubic Lagrange interpolation on the nodes 0, 1, … `nodes` − 1.

    Returns the first of the four nodes around each position, and their weights, shaped (4, n).
    """
    first = np.clip(position.astype(np.int32) - 1, 0, nodes - 4)
    a = position - first.astype(position.dtype)
    b, c, d = a - 1, a - 2, a - 3
    ab, cd = a * b, c * d
    return first, np.stack([b * cd / -6, a * cd / 2, ab * d / -2, ab * c / 6])
