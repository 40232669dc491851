from functools import partial

import pytest
from bokeh.document import Document
from bokeh.models import Plot

from liv_dashboard.plots.chart import Axis, Chart
from liv_dashboard.ui.charts import ChartPane, LivePane


@pytest.mark.parametrize("kind", [ChartPane, partial(LivePane, css_class="", height=200)])
def test_a_chart_that_changed_behind_another_tab_comes_back_new(kind):
    old, new = (Chart("", Axis("x", range=(0, end)), Axis("y"), []) for end in (1, 2))
    pane = kind(old)
    pane.layout._cleanup(pane.layout.get_root(Document()))
    pane.show(new, None)
    assert pane.layout.get_root(Document()).select_one({"type": Plot}).x_range.end == 2
