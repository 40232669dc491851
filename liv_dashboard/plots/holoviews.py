"""Charts as HoloViews objects.

Every chart becomes the same element, so any chart can stream into a plot that is already on the
page. The element holds the markers. A hook adds the fills, lines and texts as plain Bokeh glyphs,
because HoloViews' own paths and polygons make each redraw several times slower.
"""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, FixedTicker

from liv_dashboard.plots.chart import GUIDE, Chart
from liv_dashboard.plots.drawing import Drawing, Mark, lay_out

_CLEAR = "#00000000"
_ROWS = 24
"""BokehJS can paint between learning a source's new length and reading its data. If fills or lines
have grown by then, it fails and drops the rest of the update. So their sources have this many rows,
padded with empty ones, and a chart that needs more gets more sources."""
_FILL = {"colour": _CLEAR, "alpha": 0.0}
_STROKE = {"colour": _CLEAR, "width": 0.0, "dash": "solid"}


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
    bare: dict[str, Any] = {
        "show_legend": False,
        "toolbar": None,
        "default_tools": [],
        "apply_ranges": False,
    }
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
    figure = shown.state
    figure.output_backend = "canvas"  # WebGL starts slowly, and these plots are small

    def fill(source: Any) -> None:
        style = {"color": "colour", "alpha": "alpha", "line_color": None, "level": "underlay"}
        figure.patches("x", "y", source=source, **style)

    def stroke(source: Any) -> None:
        style = {"color": "colour", "line_width": "width", "line_dash": {"field": "dash"}}
        figure.multi_line("x", "y", source=source, **style)

    _stream(shown.handles.setdefault("fills", []), drawing.fills, _FILL, fill)
    _stream(shown.handles.setdefault("strokes", []), drawing.strokes, _STROKE, stroke)
    rows = [row for m, t in drawing.texts for row in zip(m.x, m.y, t.text, strict=True)]
    texts = {key: [row[i] for row in rows] for i, key in enumerate(("x", "y", "text"))}
    if "texts" in shown.handles:
        shown.handles["texts"].data = texts
        return
    source = shown.handles["texts"] = ColumnDataSource(texts)
    figure.text(
        "x", "y", "text", source=source, color=GUIDE, anchor="center", text_font_size="12px"
    )


def _stream(
    sources: list[Any],
    marks: list[tuple[Mark, Any]],
    blank: dict[str, Any],
    add_glyph: Callable[[Any], None],
) -> None:
    """Spread marks over sources of `_ROWS` rows. `blank` is the style of an empty row."""
    for index in range(max(1, len(sources), -(-len(marks) // _ROWS))):
        part = marks[index * _ROWS :][:_ROWS]
        spare = _ROWS - len(part)
        columns: dict[str, list[Any]] = {
            key: [getattr(mark, key).astype(np.float32) for mark, _ in part] + [[]] * spare
            for key in "xy"
        }
        for key, nothing in blank.items():
            columns[key] = [getattr(layer, key) for _, layer in part] + [nothing] * spare
        if index < len(sources):
            sources[index].data = columns
        else:
            sources.append(ColumnDataSource(columns))
            add_glyph(sources[-1])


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
