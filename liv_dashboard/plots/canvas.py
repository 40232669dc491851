"""Charts on a Bokeh plot that stays in place: a new chart only changes data, ranges and ticks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from liv_dashboard.arrays import Array
from liv_dashboard.plots.chart import GUIDE
from liv_dashboard.plots.drawing import Drawing, Mark

DOT_STYLE = {"line_color": "edge", "fill_color": "face", "size": "size", "marker": "marker"}
"""Which column of `dots` gives each property of a marker."""
_CLEAR = "#00000000"
_ROWS = 24
"""BokehJS can paint between learning a source's new length and reading its data. If fills or lines
have grown by then, it fails and drops the rest of the update. So their sources have this many rows,
padded with empty ones, and a chart that needs more gets more sources."""
_FILL = {"colour": _CLEAR, "alpha": 0.0}
_STROKE = {"colour": _CLEAR, "width": 0.0, "dash": "solid"}


def dots(drawing: Drawing) -> dict[str, Array]:
    """The markers as columns. An invisible one keeps them from being empty."""
    rows = [
        (x, y, p.colour, _CLEAR if p.hollow else p.colour, p.size, p.marker)
        for mark, p in drawing.dots
        for x, y in zip(mark.x, mark.y, strict=True)
    ]
    columns = zip(*rows, (np.nan, np.nan, _CLEAR, _CLEAR, 0.0, "cross"), strict=True)
    return dict(zip(("x", "y", *DOT_STYLE.values()), map(np.array, columns), strict=True))


class Canvas:
    """Draws all but the markers on a plot with two axes."""

    def __init__(self, plot: Any) -> None:
        self.plot = plot
        self._fills: list[Any] = []
        self._strokes: list[Any] = []
        self._texts: Any = None
        # WebGL starts slowly, and these plots are small.
        plot.update(output_backend="canvas", background_fill_alpha=0, border_fill_alpha=0)
        for axis in (plot.below[0], plot.left[0]):
            axis.update(
                ticker=models.FixedTicker(),
                formatter=models.CustomJSTickFormatter(
                    code="return names[values.indexOf(tick)] ?? ''"
                ),
                axis_label_text_font_style="normal",
            )

    def draw(self, drawing: Drawing, large: bool) -> None:
        """Replace what is shown. `large` is for a projector."""
        self._stream(self._fills, drawing.fills, _FILL, self._add_fills)
        self._stream(self._strokes, drawing.strokes, _STROKE, self._add_strokes)
        self._write(drawing)
        for axis, span, scale in (
            (self.plot.below[0], self.plot.x_range, drawing.x),
            (self.plot.left[0], self.plot.y_range, drawing.y),
        ):
            ticks = scale.ticks()
            span.update(start=scale.low, end=scale.high)
            axis.ticker.ticks = list(ticks)
            # Bokeh would read $$…$$ as TeX, and the names can be users' text.
            names = [n.replace("$", "$\u200b").replace("\\", "\\\u200b") for n in ticks.values()]
            axis.formatter.args = {"values": list(ticks), "names": names}
            axis.update(
                axis_label_text_font_size="20px" if large else "13px",
                major_label_text_font_size="18px" if large else "12px",
            )

    def _add_fills(self, source: Any) -> None:
        glyph = models.Patches(
            xs="x", ys="y", fill_color="colour", fill_alpha="alpha", line_color=None
        )
        self.plot.add_glyph(source, glyph, level="underlay")

    def _add_strokes(self, source: Any) -> None:
        glyph = models.MultiLine(
            xs="x", ys="y", line_color="colour", line_width="width", line_dash={"field": "dash"}
        )
        self.plot.add_glyph(source, glyph)

    def _write(self, drawing: Drawing) -> None:
        rows = [row for m, t in drawing.texts for row in zip(m.x, m.y, t.text, strict=True)]
        columns = {key: [row[i] for row in rows] for i, key in enumerate(("x", "y", "text"))}
        if self._texts is not None:
            self._texts.data = columns
        elif rows:
            self._texts = models.ColumnDataSource(columns)
            glyph = models.Text(text_color=GUIDE, anchor="center", text_font_size="12px")
            self.plot.add_glyph(self._texts, glyph)

    @staticmethod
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
                sources.append(models.ColumnDataSource(columns))
                add_glyph(sources[-1])


class LiveCanvas(Canvas):
    """A plot of its own, with markers. It is built and redrawn in a fraction of HoloViews' time."""

    def __init__(self, height: int) -> None:
        plot = figure(
            x_range=(0, 1),
            y_range=(0, 1),
            tools="",
            toolbar_location=None,
            title=None,
            height=height,
            sizing_mode="stretch_width",
        )
        plot.center = []  # no grid
        super().__init__(plot)
        self._dots = models.ColumnDataSource(dict.fromkeys(("x", "y", *DOT_STYLE.values()), ()))
        plot.add_glyph(self._dots, models.Scatter(x="x", y="y", **DOT_STYLE))

    def draw(self, drawing: Drawing, large: bool) -> None:
        super().draw(drawing, large)
        self._dots.data = dots(drawing)
        self.plot.below[0].axis_label = drawing.x.axis.label
        self.plot.left[0].axis_label = drawing.y.axis.label
