import holoviews as hv
from bokeh.models import MultiLine

from liv_dashboard.plots.chart import Axis, Chart, Line
from liv_dashboard.plots.holoviews import plot


def lines(count):
    return Chart("", Axis("x"), Axis("y"), [Line([0, 1], [k, k]) for k in range(count)])


def test_a_source_of_lines_never_changes_its_length():
    pipe = hv.streams.Pipe(data=lines(0))
    figure = hv.render(hv.DynamicMap(lambda data: plot(data), streams=[pipe]), backend="bokeh")
    lengths = set()
    for count in (1, 60, 2):
        pipe.send(lines(count))
        columns = [
            r.data_source.data["x"] for r in figure.renderers if isinstance(r.glyph, MultiLine)
        ]
        assert sum(len(line) > 0 for column in columns for line in column) == count
        lengths.update(map(len, columns))
    assert len(lengths) == 1
