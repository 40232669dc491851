"""The sidebar. Every control derives from a setting's declaration in `Scenario`."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.io import hold

from liv_dashboard.analysis.measurement import Measurement
from liv_dashboard.analysis.scenario import FILES, GROUPS, J0030, MAIN, SETTINGS, STAND_IN
from liv_dashboard.data import catalogue
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.formatting import number
from liv_dashboard.inference.model import MIXTURE
from liv_dashboard.ui import parts, widgets
from liv_dashboard.ui.patched_widgets import RangeSlider, Slider
from liv_dashboard.ui.store import Store

_NO_LABEL = ".MuiFormLabel-root { display: none; }"
"""Screen readers still get it."""
_STOPS = 100
"""Positions of the energy slider in a decade."""
_OWN = "Your data"
_DATASETS = {"MAGIC Crab (simulated)": STAND_IN, "Fermi-LAT J0030 (real)": J0030}
_MORE = "More Fermi-LAT pulsars…"
_FOR_EXPERTS = "components", "evolution", "drift"
"""Present leaves these out while they have their defaults, to make room for the QR code."""


class Fields:
    """One plain control for each of some settings, kept in step with the store."""

    def __init__(self, store: Store, names: Iterable[str]) -> None:
        self._store, self._syncing = store, False
        self.widgets = {name: widgets.control(SETTINGS[name]) for name in names}
        for name, widget in self.widgets.items():
            self._on(widget, partial(self._change, name))
        shown = ["scenario", "result", "problem", "own", "moving", "presenting"]
        store.param.watch(lambda *events: self.sync(), shown)

    def sync(self) -> None:
        """Show the store's settings, and its problem beside the control that it concerns."""
        self._syncing = True
        try:
            self._show(self._store.settings, self._store.problem)
        finally:
            self._syncing = False

    def _change(self, name: str, value: Any) -> None:
        self._store.change(**{name: widgets.held(SETTINGS[name], value)})

    def _show(self, settings: dict[str, Any], problem: Any) -> None:
        given = self._store.scenario.given()
        for name, widget in self.widgets.items():
            wrong = problem is not None and problem.setting == name
            widgets.complain(widget, problem if wrong else None)
            if not wrong or not isinstance(widget, pmui.TextInput):  # what was typed stays
                widget.value = widgets.shown(SETTINGS[name], settings[name], name in given)

    def _on(self, widget: Any, action: Callable[[Any], None]) -> None:
        """Act on the visitor's changes, and not on those that `sync` makes."""

        def act(event: Any) -> None:
            if not self._syncing:
                with hold():  # one message for the browser
                    action(event.new)

        widget.param.watch(act, "value")


class MainControls(Fields):
    """The data set and the main controls."""

    def __init__(self, store: Store) -> None:
        names = "e_min", "e_max", "shape", "components", "evolution", "drift", "cutoff", "distance"
        super().__init__(store, names)
        self._ends = [0.0, 0.0]
        self._dataset = widgets.select(SETTINGS["dataset"], _DATASETS)
        self._cutoff = widgets.select(
            SETTINGS["cutoff"], {"None": "none", "Fixed": "fixed", "Free in the fit": "free"}
        )
        slider = {
            "sizing_mode": "stretch_width",
            "show_value": False,
            "tooltips": False,
            "size": "small",
        }
        self._energy = RangeSlider(
            label="Energy range",
            description="The reconstructed energies in the fit, on a logarithmic scale.",
            step=1 / _STOPS,
            margin=(4, 14, 8, 14),
            **slider,
        )
        self._distance = Slider(label="Distance", margin=(0, 14), stylesheets=[_NO_LABEL], **slider)
        self._on(self._dataset, self._choose)
        self._on(self._cutoff, self._set_cutoff)
        self._follow(self._energy, self._energies)
        self._follow(self._distance, lambda value: {"distance": _round(value)})
        w = self.widgets
        w["e_min"].label, w["e_max"].label = "From (GeV)", "To (GeV)"
        w["cutoff"].label = "Cutoff energy (GeV)"
        self.layout = parts.column(
            self._dataset,
            self._energy,
            pn.Row(w["e_min"], w["e_max"], sizing_mode="stretch_width"),
            w["shape"],
            w["components"],
            w["evolution"],
            w["drift"],
            self._cutoff,
            w["cutoff"],
            w["distance"],
            self._distance,
        )
        self.sync()

    def _show(self, settings: dict[str, Any], problem: Any) -> None:
        super()._show(settings, problem)
        dataset, result = settings["dataset"], self._store.result
        moving = self._store.moving  # then the hand is ahead of the settings, and keeps the slider
        options = _DATASETS | _from_catalogue(dataset) | ({_OWN: _OWN} if self._store.own else {})
        dataset = dataset if isinstance(dataset, str) else _OWN
        self._dataset.param.update(options=options, value=dataset)
        fixed = isinstance(settings["cutoff"], float)
        self._cutoff.value = "fixed" if fixed else settings["cutoff"]
        self.widgets["cutoff"].visible = fixed
        for name in _FOR_EXPERTS:
            applies = name != "components" or settings["shape"] == MIXTURE
            spared = self._store.presenting and settings[name] == SETTINGS[name].default
            self.widgets[name].visible = applies and not spared
        if result and result.source.settings["dataset"] == settings["dataset"]:
            low, high = map(math.log10, result.measurement.data_range)
            ends = sorted(min(max(math.log10(settings[e]), low), high) for e in ("e_min", "e_max"))
            powers = range(math.ceil(low - 1e-9), math.floor(high) + 1)
            marks = [{"value": p, "label": number(10.0**p, 1)} for p in powers]
            marks = marks[:: 1 + len(marks) // 5]
            self._ends = ends
            if not moving:
                self._energy.param.update(start=low, end=high, value=tuple(ends), marks=marks)
        if (distance := settings["distance"]) and not moving:
            usual = PULSARS[settings["pulsar"]].distance if settings["pulsar"] else distance
            step = 10 ** math.floor(math.log10(usual / 20))
            start, end = step * round(usual / 4 / step), 2 * usual
            self._distance.param.update(
                start=min(start, distance), end=max(end, distance), step=step, value=distance
            )

    def _choose(self, dataset: str) -> None:
        if dataset == _MORE:
            self._store.tab = "Pulsars"
            self.sync()
        else:
            self._store.switch(None if dataset == _OWN else dataset)

    def _set_cutoff(self, choice: str) -> None:
        lowest = self._store.settings["e_min"] or 1.0
        self._store.change(cutoff=_round(10 * lowest) if choice == "fixed" else choice)

    def _follow(self, slider: Any, settings: Callable[[Any], dict[str, Any]]) -> None:
        store = self._store
        slider.wanted = lambda: store.moving or not store.visit.shared.crowded
        slider.action = lambda value, released: store.drag(released, **settings(value))

    def _energies(self, ends: tuple[float, float]) -> dict[str, float]:
        moved = zip(("e_min", "e_max"), ends, self._ends, strict=True)
        return {e: _round(10**new) for e, new, old in moved if abs(new - old) > 0.006}


class MoreControls:
    """The other settings, folded away, and built when first unfolded."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._groups = [group for group in GROUPS if group not in (MAIN, FILES)]
        self._holders = [parts.column() for _ in self._groups]
        self.layout = pmui.Accordion(
            *zip(self._groups, self._holders, strict=True),
            title_variant="body2",
            elevation=0,
            disable_gutters=True,
            sizing_mode="stretch_width",
            margin=(8, 0),
        )
        self.layout.param.watch(self._unfold, "active")

    def _unfold(self, event: Any) -> None:
        for index in event.new:
            if not self._holders[index].objects:
                self._holders[index].objects = group_fields(self._store, self._groups[index])


def _from_catalogue(dataset: object) -> dict[str, str]:
    """The menu's entries: the famous pulsars if there is a catalogue, and the one on screen."""
    names = [catalogue.PREFIX + word.lower() for word in catalogue.NICKNAMES if catalogue.folder()]
    names += [str(dataset)] * catalogue.is_named(dataset)
    found = {f"Fermi-LAT {catalogue.short_name(name)} (3PC)": name for name in names}
    return found | {_MORE: _MORE}


def group_fields(store: Store, group: str) -> list[Any]:
    """The controls of a group of settings."""
    fields = Fields(store, [name for name, setting in SETTINGS.items() if setting.group == group])
    fields.sync()
    return list(fields.widgets.values())


def lowest_energies(shown: Measurement) -> list[float]:
    """Where the energy slider's lower handle can go, the nearest positions first."""
    at, low, high = (
        round(_STOPS * math.log10(energy))
        for energy in (shown.selection.e_min, shown.data_range[0], shown.selection.e_max)
    )
    return [_round(10 ** (k / _STOPS)) for k in sorted(range(low, high), key=lambda k: abs(k - at))]


def _round(value: float) -> float:
    return float(f"{value:.3g}")
