"""A chart reduced to fills, strokes, dots and texts in straight coordinates, ready to draw."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from liv_dashboard.arrays import Array
from liv_dashboard.plots.axes import Scale
from liv_dashboard.plots.chart import Band, Boxes, Chart, Layer, Line, Points, Text


@dataclass(frozen=True, eq=False)
class Mark:
    """Coordinates, with NaN between separate pieces."""

    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Drawing:
    """Everything that the page and the exported figures draw, in the same way."""

    x: Scale
    y: Scale
    fills: list[tuple[Mark, Band | Boxes]] = field(default_factory=list)
    strokes: list[tuple[Mark, Line]] = field(default_factory=list)
    dots: list[tuple[Mark, Points]] = field(default_factory=list)
    texts: list[tuple[Mark, Text]] = field(default_factory=list)


def lay_out(chart: Chart) -> Drawing:
    """Find the ranges, and place every layer."""
    layers = [part for layer in chart.layers for part in (*_error_bars(layer), layer)]
    outlines = [_outline(layer) for layer in layers]
    x = Scale.around(chart.x, (xs for xs, _ in outlines))
    y = Scale.around(chart.y, (ys for _, ys in outlines))
    drawing = Drawing(x, y)
    for layer, (xs, ys) in zip(layers, outlines, strict=True):
        mark = Mark(x(xs), y(ys))
        if not len(mark.x):
            continue
        if isinstance(layer, Line):
            drawing.strokes.append((mark, layer))
        elif isinstance(layer, Points):
            drawing.dots.append((mark, layer))
        elif isinstance(layer, Text):
            drawing.texts.append((mark, layer))
        else:
            drawing.fills.append((mark, layer))
    return drawing


def _outline(layer: Layer) -> tuple[Array, Array]:
    if isinstance(layer, Band):
        x, low, high = _arrays(layer.x, layer.low, layer.high)
        known = ~np.isnan(x + low + high)
        return np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1])
    if isinstance(layer, Boxes):
        left, right, bottom, top = _arrays(layer.left, layer.right, layer.bottom, layer.top)
        return _pieces(left, right, right, left), _pieces(bottom, bottom, top, top)
    x, y = _arrays(layer.x, layer.y)
    return x, y


def _error_bars(layer: Layer) -> list[Line]:
    if not isinstance(layer, Points):
        return []
    bars = []
    for dx, dy in ((0, layer.y_error), (layer.x_error, 0)):
        if dx is not None and dy is not None:
            x, y, dx, dy = _arrays(layer.x, layer.y, dx, dy)
            bars.append(
                Line(_pieces(x - dx, x + dx), _pieces(y - dy, y + dy), layer.colour, width=1)
            )
    return bars


def _arrays(*values: ArrayLike) -> list[Array]:
    return [np.ravel(v) for v in np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in values))]


def _pieces(*corners: Array) -> Array:
    return np.column_stack([*corners, np.full(len(corners[0]), np.nan)]).ravel()[:-1]
