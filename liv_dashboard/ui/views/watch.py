"""The Watch tab: the observation replayed, with a real fit at each moment."""

import panel as pn
import panel_material_ui as pmui

from liv_dashboard.plots import replay as plots
from liv_dashboard.studies.replay import FRAMES, replay
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.store import Store
from liv_dashboard.ui.study import Study, StudyView

_PERIOD_MS = 700
_REPLAY = Study(
    "replay",
    "Watch the observation: photons stream in, the pulse rises out of the noise, and the limits "
    "follow. Each moment is a real fit to the photons so far.",
    replay,
    plots.charts,
)


class WatchView(StudyView):
    """Play, pause and scrub. Playing waits for frames that are still being fitted."""

    def __init__(self, store: Store) -> None:
        self._play = parts.button("Play", self._toggle, main=True)
        self._moment = pmui.IntSlider(
            label="Moment",
            start=1,
            end=FRAMES,
            value=1,
            show_value=False,
            sizing_mode="stretch_width",
            margin=(0, 16),
        )
        self._moment.param.watch(lambda event: self.findings and self.show_findings(), "value")
        self._timer = pn.state.add_periodic_callback(self._tick, _PERIOD_MS, start=False)
        super().__init__(store, _REPLAY, self._moment, buttons=[self._play])

    def set_shown(self, shown: bool) -> None:
        super().set_shown(shown)
        if not shown:
            self._set_playing(False)

    def show_findings(self) -> None:
        found = self.findings
        self._moment.end = max(found.total_frames, 2)
        if not found.frames:
            return
        index = min(self._moment.value, len(found.frames)) - 1
        frame = found.frames[index]
        text = markup.heading(frame.label) + markup.paragraph(frame.status)
        self.text.object = text + (markup.paragraph(found.final.threshold_note, "quiet"))
        self.warnings.object = markup.messages(found.warnings)
        self.grid.show(plots.charts(found, index), found.source, self.store.presenting)

    def _toggle(self) -> None:
        if not self._timer.running and self._moment.value >= self._moment.end:
            self._moment.value = 1
        self._set_playing(not self._timer.running)

    def _set_playing(self, playing: bool) -> None:
        if playing != self._timer.running:
            (self._timer.start if playing else self._timer.stop)()
        self._play.label = "Pause" if playing else "Play"

    def _tick(self) -> None:
        self.store.visit.later(self._step)

    def _step(self) -> None:
        if self._moment.value >= self._moment.end:
            self._set_playing(False)
        elif (
            self._timer.running and self.findings and self._moment.value < len(self.findings.frames)
        ):
            self._moment.value += 1
