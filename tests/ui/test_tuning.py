import subprocess
import sys

from bokeh.models import Button, LinearAxis, Plot, Scatter
from bokeh.themes import Theme

from liv_dashboard.ui.tuning import tune_bokeh


def test_remembered_defaults_are_bokeh_s_own():
    tune_bokeh()
    for kind in (Button, LinearAxis, Plot, Scatter) * 2:
        model = kind()
        for name, value in model.properties_with_values(include_undefined=True).items():
            if isinstance(value, bool | float | str | None):
                assert value == model.lookup(name).instance_default(model), name


def test_themes_values_and_lists_stay_with_their_own_model():
    tune_bokeh()
    first, themed, plain = Plot(width=1), Plot(), Plot()
    assert themed.width == 600
    Theme(json={"attrs": {"Plot": {"width": 2}}}).apply_to_model(themed)
    first.css_classes.append("mine")
    assert (first.width, themed.width, plain.width) == (1, 2, 600)
    assert plain.css_classes == [] and first.x_range is not plain.x_range


def test_the_remembered_style_sheets_are_panel_s_own():
    script = (
        "import panel_material_ui; from panel.io.resources import Resources\n"
        "from liv_dashboard.ui.tuning import tune_panel\n"
        "own = Resources(mode='server').css_files; tune_panel()\n"
        "assert any('material' in name for name in own)\n"
        "assert all(Resources(mode='server').css_files == own for _ in range(2))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)  # another test may have tuned Panel


STEADY_TRAFFIC = """
import asyncio, weakref
from bokeh.document import Document
from panel.io.document import _destroy_document
from liv_dashboard.ui.tuning import tune_collector

class Page:
    def __init__(self):
        self.cycle = self

async def main():
    tune_collector()
    left = weakref.ref(Page())
    for _ in range(6):  # someone has left at each of the server's checks
        document = Document()
        document.destroy = None
        _destroy_document(document, None)
        await asyncio.sleep(2)
        if left() is None:
            return
    raise SystemExit("the page is still in memory")

asyncio.run(main())
"""


def test_pages_are_freed_while_visitors_keep_leaving():
    subprocess.run([sys.executable, "-c", STEADY_TRAFFIC], check=True)
