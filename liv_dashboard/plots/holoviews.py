"""Charts as HoloViews objects.

Every chart becomes the same element, so any chart can stream into a plot that is already on the
page. The element holds the markers. A hook adds the fills, lines and texts as plain Bokeh glyphs,
because HoloViews' own paths and polygons make each redraw several times slower.
"""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, FixedTicker

from liv_dashboard.plots.chart import GUIDE, Chart, Line
from liv_dashboard.plots.drawing import Drawing, Mark, lay_out

_CLEAR = "#00000000"
_NO_STROKE = Mark(np.full(1, np.nan), np.full(1, np.nan)), Line([], [])
"""Bokeh fails on dashes without any line."""


def plot(chart: Chart, height: int = 300, large: bool = False) -> hv.Points:
    """A chart for the Bokeh backend, without its title and legend. `large` is for a projector."""
    drawing = lay_out(chart)
    dots = [
        (x, y, p.colour, _CLEAR if p.hollow else p.colour, p.size, p.marker)
        for mark, p in drawing.dots
        for x, y in zip(mark.x, mark.y, strict=True)
    ]
    columns = zip(*dots, (np.nan, np.nan, _CLEAR, _CLEAR, 0.0, "cross"), strict=True)

    def hook(shown: Any, element: Any) -> None:
        _add_glyphs(shown, drawing)
        _frame(shown.state, drawing, large)

    points = hv.Points(tuple(map(np.array, columns)), vdims=list("cfsm"), datatype=["dictionary"])
    style = {"line_color": "c", "fill_color": "f", "size": "s", "marker": "m"}
    bare = {"show_legend": False, "toolbar": None, "default_tools": [], "apply_ranges": False}
    return points.opts(
        responsive=True,
        height=height,
        xlabel=chart.x.label,
        ylabel=chart.y.label,
        hooks=[hook],
        backend="bokeh",
        **style,
        **bare,
    )


def _add_glyphs(shown: Any, drawing: Drawing) -> None:
    texts = [row for m, t in drawing.texts for row in zip(m.x, m.y, t.text, strict=True)]
    data = {
        "fills": _columns(drawing.fills, "colour", "alpha"),
        "strokes": _columns([*drawing.strokes, _NO_STROKE], "colour", "width", "dash"),
        "texts": {key: [row[i] for row in texts] for i, key in enumerate(("x", "y", "text"))},
    }
    if "fills" in shown.handles:
        for name, columns in data.items():
            shown.handles[name].data = columns
        return
    figure, sources = shown.state, {name: ColumnDataSource(data[name]) for name in data}
    shown.handles.update(sources)
    figure.output_backend = "canvas"  # WebGL starts slowly, and these plots are small
    figure.patches(
        "x",
        "y",
        source=sources["fills"],
        color="colour",
        alpha="alpha",
        line_color=None,
        level="underlay",
    )
    figure.multi_line(
        "x",
        "y",
        source=sources["strokes"],
        color="colour",
        line_width="width",
        line_dash={"field": "dash"},
    )
    figure.text(
        "x",
        "y",
        "text",
        source=sources["texts"],
        color=GUIDE,
        anchor="center",
        text_font_size="12px",
    )


def _columns(marks: list[tuple[Mark, Any]], *styles: str) -> dict[str, list[Any]]:
    columns = {key: [getattr(mark, key).astype(np.float32) for mark, _ in marks] for key in "xy"}
    return {**columns, **{key: [getattr(layer, key) for _, layer in marks] for key in styles}}


def _frame(figure: Any, drawing: Drawing, large: bool) -> None:
    """Give a Bokeh figure the drawing's ranges, ticks and labels."""
    figure.update(background_fill_alpha=0, border_fill_alpha=0)
    for axis, span, scale in (
        (figure.xaxis[0], figure.x_range, drawing.x),
        (figure.yaxis[0], figure.y_range, drawing.y),
    ):
        if not isinstance(axis.ticker, FixedTicker):
            axis.ticker = FixedTicker()
            axis.formatter = CustomJSTickFormatter(code="return names[values.indexOf(tick)] ?? ''")
        ticks = scale.ticks()
        span.update(start=scale.low, end=scale.high)
        axis.ticker.ticks = list(ticks)
        # Bokeh would read $$…$$ as TeX, and the names can be users' text.
        names = [name.replace("$", "$\u200b").replace("\\", "\\\u200b") for name in ticks.values()]
        axis.formatter.args = {"values": list(ticks), "names": names}
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="20px" if large else "13px",
            major_label_text_font_size="18px" if large else "12px",
        )
