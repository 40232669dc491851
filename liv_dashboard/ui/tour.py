"""The guided tour. Its steps are in `assets/tour.toml`, and each one sets the real controls."""

import tomllib

import panel_material_ui as pmui

from liv_dashboard.plots.fit import peak_against_energy
from liv_dashboard.scenario import Scenario
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.charts import ChartGrid
from liv_dashboard.ui.store import Store

STEPS = tomllib.loads(markup.asset("tour.toml"))["steps"]
_FRAME = {"border": "2px solid #e6b000", "border-radius": "8px", "padding": "8px"}


class Tour:
    """A panel above the tabs. Ending it brings back the visitor's own settings."""

    def __init__(self, store: Store) -> None:
        self._store, self._index, self._own = store, 0, store.scenario
        self._text, self._picture = parts.html(), parts.html("", "picture")
        self._chart = ChartGrid(height=170)
        self._chart.layout.stylesheets = [parts.STALE]
        self._dial = pmui.IntSlider(
            label="Violation λ",
            start=-80,
            end=80,
            step=10,
            marks=True,
            sizing_mode="stretch_width",
            margin=(0, 16),
        )
        self._dial.param.watch(self._turn, "value_throttled")
        self._back = parts.button("Back", lambda: self._go(self._index - 1))
        self._next = parts.button("Next", lambda: self._go(self._index + 1), main=True)
        buttons = parts.row(self._back, self._next, parts.button("End tour", self._end))
        sides = parts.grid(
            parts.column(self._text, self._dial, buttons),
            parts.column(self._picture, self._chart.layout),
        )
        self.layout = parts.column(sides, styles=_FRAME, css_classes=["tour"], visible=False)
        store.param.watch(lambda *events: self._draw(), ["result", "stale"])

    def begin(self) -> None:
        """Start from the first step."""
        if not self.layout.visible:
            self._own, self.layout.visible = self._store.scenario, True
        self._go(0)

    def _go(self, index: int) -> None:
        self._index, step = index, STEPS[index]
        title = f"{index + 1} of {len(STEPS)}: {step['title']}"
        self._text.object = markup.heading(title) + markup.paragraph(step["text"])
        self._picture.object = markup.asset(step["picture"]) if "picture" in step else ""
        self._back.disabled, self._next.disabled = index == 0, index == len(STEPS) - 1
        scenario = Scenario(**step["settings"])
        self._dial.param.update(
            visible=bool(scenario.inject_lambda), value=round(scenario.inject_lambda)
        )
        self._store.param.update(tab="Result", scans_first=step.get("scans", False))
        self._store.use(scenario)
        self._draw()

    def _turn(self, event: object) -> None:
        self._store.change(inject_lambda=self._dial.value_throttled)

    def _draw(self) -> None:
        store = self._store
        wanted = self.layout.visible and STEPS[self._index].get("lean", False)
        if wanted and not store.stale:
            self._chart.show([peak_against_energy(store.result)], store.result.source)
        self._chart.layout.visible = wanted
        parts.mark_stale(self._chart.layout, store.stale)

    def _end(self) -> None:
        self.layout.visible = self._store.scans_first = False
        self._store.use(self._own)
