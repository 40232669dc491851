"""Charts as Matplotlib figures, fit for a talk."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from liv_dashboard.plots.chart import Band, Boxes, Chart, Line, Points
from liv_dashboard.plots.drawing import Mark, lay_out

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D"}


def figure(chart: Chart, caption: str = "") -> Figure:
    """A chart, with `caption` above it to say what the data are."""
    drawing = lay_out(chart)
    result = Figure(figsize=(8, 5), layout="constrained")
    axes = result.add_subplot()
    for mark, fill in drawing.fills:
        axes.add_collection(PolyCollection(_polygons(mark), fc=fill.colour, alpha=fill.alpha, lw=0))
    for mark, layer in [*drawing.strokes, *drawing.dots]:
        axes.add_line(_line(layer, mark))
    for mark, texts in drawing.texts:
        for x, y, text in zip(mark.x, mark.y, texts.text, strict=True):
            axes.text(x, y, text, ha="center", va="center", size=11, parse_math=False, clip_on=True)
    for axis, scale in ((axes.xaxis, drawing.x), (axes.yaxis, drawing.y)):
        ticks = scale.ticks()
        axis.set_ticks(list(ticks), list(ticks.values()), size=12, parse_math=False)
        axis.set_label_text(scale.axis.label, size=13, parse_math=False)
    axes.set(xlim=(drawing.x.low, drawing.x.high), ylim=(drawing.y.low, drawing.y.high))
    result.suptitle(chart.title, size=15, parse_math=False, wrap=False)
    axes.set_title(caption, size=11, color="#555555", parse_math=False)
    if entries := chart.legend:
        labels = [layer.label for layer in entries]
        columns = max(1, min(4, 80 // (max(map(len, labels)) + 6)))
        handles = [_handle(layer) for layer in entries]
        legend = result.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=11
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
    return result


def _polygons(mark: Mark) -> list[np.ndarray]:
    points = np.column_stack([mark.x, mark.y])
    parts = np.split(points, np.flatnonzero(np.isnan(points).any(1)))
    return [part[~np.isnan(part).any(1)] for part in parts]


def _line(layer: Line | Points, mark: Mark) -> Line2D:
    if isinstance(layer, Line):
        return Line2D(mark.x, mark.y, color=layer.colour, ls=layer.dash, lw=layer.width)
    face = "none" if layer.hollow else layer.colour
    marker = _MARKERS[layer.marker]
    return Line2D(mark.x, mark.y, color=layer.colour, ls="", marker=marker, ms=layer.size, mfc=face)


def _handle(layer: Line | Points | Band | Boxes) -> Artist:
    if isinstance(layer, Band | Boxes):
        return Patch(color=layer.colour, alpha=layer.alpha, lw=0)
    return _line(layer, Mark(np.empty(0), np.empty(0)))
