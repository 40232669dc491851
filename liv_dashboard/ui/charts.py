"""Charts on the page. New data stream into a plot that stays in place."""

from collections.abc import Sequence

import holoviews as hv
import panel as pn

from liv_dashboard.findings import Source
from liv_dashboard.plots.chart import Chart
from liv_dashboard.plots.holoviews import plot
from liv_dashboard.ui import markup, parts

_ROW_HEIGHT = 24


class ChartPane:
    """A title, a legend and a plot."""

    def __init__(self, chart: Chart, css_class: str = "chart", height: int = 280) -> None:
        self._height = height
        self._pipe = hv.streams.Pipe(data=(chart, height, False))
        self._heading = parts.html()
        self._plot = pn.pane.HoloViews(
            hv.DynamicMap(lambda data: plot(*data), streams=[self._pipe], cache_size=1),
            backend="bokeh",
            linked_axes=False,
            sizing_mode="stretch_width",
            margin=0,
        )
        self.layout = parts.column(
            self._heading, self._plot, css_classes=[css_class], stylesheets=[parts.STALE]
        )

    def show(self, chart: Chart, source: Source | None, large: bool = False) -> None:
        """Draw another chart."""
        self._heading.object = markup.chart_heading(chart, source)
        height = max(self._height, 70 + _ROW_HEIGHT * len(chart.y.names))
        self._pipe.send((chart, height, large))


class ChartGrid:
    """Any number of charts."""

    def __init__(self, height: int = 280, columns: int = 2) -> None:
        self._panes: list[ChartPane] = []
        self._height = height
        self._grid = parts.grid(columns=columns)
        self.layout = parts.column(self._grid)

    def show(self, charts: Sequence[Chart], source: Source | None, large: bool = False) -> None:
        """Draw the charts, in the plots that are there already where possible."""
        more = [ChartPane(chart, height=self._height) for chart in charts[len(self._panes) :]]
        panes = self._panes[: len(charts)] + more
        for pane, chart in zip(panes, charts, strict=True):
            pane.show(chart, source, large)
        if panes != self._panes:
            self._panes, self._grid.objects = panes, [pane.layout for pane in panes]
