"""One visitor's page."""

from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from html import escape
from importlib import import_module
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.document import Document
from bokeh.models import CustomJS, Toolbar
from panel.io.state import set_curdoc
from param.parameterized import batch_call_watchers

from liv_dashboard.analysis.loading import is_upload
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.runtime.pool import BUSY
from liv_dashboard.ui import address, login, markup, parts, tuning
from liv_dashboard.ui.controls import MainControls, MoreControls
from liv_dashboard.ui.shared_state import SharedState
from liv_dashboard.ui.store import Store
from liv_dashboard.ui.visit import Visit

TITLE = "LIV dashboard"
_PURPOSE = (
    "If the speed of light changed with energy, a pulsar's pulse would drift with energy. "
    "This page fits that drift, and sets limits on it."
)
_EXPLORER = markup.anchor("The explorer, with precomputed limits", "?explorer")
_TABS = {
    "Result": "result.ResultView",
    "What if": "studies.what_if",
    "Studies": "studies.studies",
    "Calibration": "studies.calibration",
    "Pulsars": "pulsars.PulsarsView",
    "Your data": "your_data.YourDataView",
    "Watch": "studies.watch",
    "Share": "share.ShareView",
}
_FOR_AUDIENCES = ("Result", "Watch")
_BLUE = "#0d5c94"
_HEADER = {
    "& .header": {"background": _BLUE, "& .MuiIconButton-root": {"color": "#fff"}},
    "@media (max-width: 600px)": {
        "& .title": {"fontSize": "1rem", "whiteSpace": "nowrap"},
        "& .header img": {"display": "none !important"},
        "& .header .MuiIconButton-edgeStart": {"mr": 0},
        "& .header .MuiToolbar-root": {"pr": 0.5},
    },
}
_PRESENTING = """
:host(.presenting) {
  --liv-text: clamp(15px, min(1.3vw, 2.1vh), 26px);
  --liv-plot: var(--liv-fitted); --liv-row: 0.12em; --liv-detail: none; --liv-break: "";
  --liv-flags: var(--liv-fitted-flags);
  --liv-message: 0.8em; --liv-label: 15px; /* Bokeh reads only plain sizes */
}
@media (min-width: 1600px) and (min-height: 900px) { :host(.presenting) { --liv-label: 20px; } }
@media (min-width: 900px) {
  :host(.presenting) { --liv-below: 2 / 1 / auto / -1; }
  :host(.presenting) { --liv-columns: minmax(0, 4fr) minmax(0, 3fr) minmax(0, 3fr); }
  :host(.presenting) .status { margin: 4px 0 -2.4em 200px; width: auto; z-index: 1; }
}
"""
"""Variables reach into every part of the page. `page.js` finds the plots' height."""
_TOOLTIPS = "@media (max-width: 600px) { div.MuiTooltip-tooltip { max-width: 36vw; } }"
_ON_PHONES = {"@media (min-width: 600px)": {"display": "none"}}
_NOT_IN_CODE = "The QR code cannot carry your uploaded files. It opens the server's own data."
_THEME = {
    "light": {"palette": {"primary": {"main": _BLUE}}},
    "dark": {"palette": {"primary": {"main": "#3f9fe0"}}},
}


def page(shared: SharedState) -> Any:
    """A new visitor's page, or word that the server is full."""
    document = pn.state.curdoc
    session = document.session_context.id
    tuning.use_local_styles(document)
    if not login.admits(pn.state.user):
        return _shell(main=[parts.html(markup.error(f"{login.REFUSAL}."))])
    if session not in shared.ready and shared.free_places <= 0:
        # The first reply to a request has the explorer. It is a crowd's last who get here.
        return _shell(main=[parts.html(busy(shared) + _EXPLORER)])
    visit = Visit(shared, document)

    def leave(context: Any) -> None:
        visit.close()
        shared.closed += 1
        shared.rest()

    pn.state.on_session_destroyed(leave)
    document.js_on_event(
        "document_ready", CustomJS(code=markup.asset("page.js"), args={"session": session})
    )
    dashboard = Dashboard(Store(visit, **_link(shared, pn.state.session_args)))
    if session in shared.ready:
        shared.ready[session] = dashboard
    return dashboard.layout


def busy(shared: SharedState) -> str:
    """HTML that says that the server is full."""
    return markup.error(
        f"The server is busy: it has reached its limit of {shared.options.max_visitors} visitors. "
        "Reload this page in a minute. Meanwhile the explorer shows precomputed limits."
    )


def preview(shared: SharedState, arguments: Mapping[str, list[Any]]) -> str:
    """HTML with the sentence and the limits that a link opens on, if they need no new fit."""
    store = _unseen(shared, **_link(shared, arguments))
    if store.stale:
        return markup.paragraph(_PURPOSE, "lead")
    result = store.result
    return (
        markup.badge(result.source)
        + markup.messages(store.notices)
        + markup.paragraph(result.summary, "lead")
        + markup.flags(result.warnings)
        + markup.tables(result.limit_tables())
        + markup.notes(result.warnings)
    )


def draw_ahead(shared: SharedState, scenario: Scenario) -> None:
    """Make the first view's charts for a scenario that is fitted, which visitors then share."""
    _build(_TABS["Result"], _unseen(shared, scenario)).draw()


def _unseen(shared: SharedState, scenario: Scenario, **link: Any) -> Store:
    with closing(Visit(shared, Document())) as visit:
        store = Store(visit, scenario, **link)
        store.refresh(start=False)
    return store


def _link(shared: SharedState, arguments: Mapping[str, list[Any]]) -> dict[str, Any]:
    pairs = [
        (key, value if isinstance(value, str) else value.decode(errors="replace"))
        for key, values in arguments.items()
        for value in values
    ]
    return address.parse(pairs, shared.options)


class Dashboard:
    """The sidebar, the line that says what the data are, and the tabs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        store.refresh(start=False)
        public = store.visit.shared.options.public
        self._tabs = parts.Tabs(
            {
                title: partial(self._build_tab, name)
                for title, name in _TABS.items()
                if not (public and title == "Your data")
            },
            css_classes=["views"],
        )
        self._tabs.set_shown(True)
        store.param.watch(lambda event: self._tabs.open(event.new), "tab")
        self._tabs.bar.param.watch(self._note_tabs, "active")
        self._status = parts.html("", "status")
        self._tour, self._code = parts.column(), parts.html("", "qr")
        reset = parts.button(
            "Reset to defaults",
            store.reset,
            variant="text",
        )
        self._more = parts.column(MoreControls(store).layout, reset)
        if user := pn.state.user:
            self._more.append(parts.html(f'<a href="logout">Sign out {escape(user)}</a>'))
        header: dict[str, Any] = {
            "variant": "text",
            "sx": {"color": "#fff", "minWidth": 0, "px": 1},
            "margin": 0,
        }
        self._present = parts.button("Present", _once_loaded(self._toggle_presenting), **header)
        self._main = parts.column(
            self._status,
            self._tour,
            self._tabs.layout,
            margin=(6, 8),
            css_classes=["content"],
            stylesheets=[_PRESENTING],
        )
        close = parts.button("Close ✕", self._close_drawer, variant="text", sx=_ON_PHONES, margin=0)
        controls = MainControls(store).layout
        self.layout = _shell(
            header=[
                pn.Row(
                    parts.button("Tour", _once_loaded(self._start_tour), **header),
                    self._present,
                    margin=(0, 8),
                )
            ],
            sidebar=[parts.column(close, controls, self._more, self._code, margin=(8, 6))],
            main=[self._main],
            sidebar_open=not parts.on_phone(),
        )
        store.param.watch(
            self._show_status, ["result", "stale", "progress", "problem", "notices", "tab"]
        )
        store.param.watch(self._show_mode, ["presenting", "scenario", "pins"])
        self._show_status()
        pn.state.onload(self._loaded)

    def admit(self, document: Document, arguments: Mapping[str, list[Any]]) -> None:
        """Suit a page that was built ahead to its visitor's device and link."""
        store = self._store
        link = _link(store.visit.shared, arguments)
        opening = store.scenario.given()
        with set_curdoc(document):
            if parts.on_phone():
                self.layout.sidebar_open = False
                for toolbar in document.select({"type": Toolbar}):
                    toolbar.update(**parts.PHONE_TOOLBAR)
            with batch_call_watchers(store):
                store.param.update(**link)
                if store.scenario.given() != opening:
                    store.refresh(start=False)

    def _loaded(self) -> None:
        if self._store.stale:
            self._store.refresh()
        self._store.calibrate()
        self._store.visit.shared.warm_up()
        if self._store.linked_study:
            self._store.tab = self._store.linked_study[0].tab
        elif (tab := self._store.linked_tab.partition("/")[0]) in self._tabs.titles:
            self._store.tab = tab
        address.follow(self._store, pn.state.location, self.layout)
        self._show_mode()
        if pn.state.location.hash.startswith("#step-"):
            self._start_tour()

    def _build_tab(self, name: str) -> parts.View:
        view = _build(name, self._store)
        if isinstance(view, parts.Tabs):
            if (inner := self._store.linked_tab.partition("/")[2]) in view.titles:
                view.open(inner)
            view.bar.param.watch(self._note_tabs, "active")
        return view

    def _note_tabs(self, event: object) -> None:
        self._store.param.update(tab=self._tabs.title, tab_path=self._tabs.path)

    def _show_status(self, *events: Any) -> None:
        store = self._store
        shown = store.preview or store.result
        line = markup.badge(shown.source) if shown else ""
        if store.tab == "Pulsars":  # it has other data, and a badge of its own
            line = markup.paragraph("This tab does not use the data set in the sidebar.", "quiet")
        if (store.stale or store.progress) and store.problem is None:
            line += " " + markup.progress(store.progress)
        line += markup.error(store.problem) + _EXPLORER * (str(store.problem) == BUSY)
        unshared = [_NOT_IN_CODE] * (store.presenting and is_upload(store.scenario))
        self._status.object = line + markup.messages([*store.notices, *unshared])

    def _show_mode(self, *events: Any) -> None:
        store = self._store
        self._present.label = "Leave" if store.presenting else "Present"
        self._more.visible = not store.presenting
        parts.mark(self._main, "presenting", store.presenting)
        self._show_status()
        hidden = [f"& .MuiTab-root:nth-of-type({n})" for n in self._deep_tabs()]
        self._tabs.bar.sx = {", ".join(hidden): {"display": "none"}} if store.presenting else {}
        self._tabs.bar.variant = "standard" if store.presenting else "scrollable"
        link = address.link(store, pn.state.location) if store.presenting else ""
        self._code.object = link and markup.qr_code(link)

    def _close_drawer(self) -> None:
        self.layout.sidebar_open = False

    def _deep_tabs(self) -> list[int]:
        titles = enumerate(self._tabs.titles, 1)
        return [number for number, title in titles if title not in _FOR_AUDIENCES]

    def _toggle_presenting(self) -> None:
        self._store.presenting = not self._store.presenting
        if self._store.tab not in _FOR_AUDIENCES:
            self._store.tab = "Result"

    def _start_tour(self) -> None:
        from liv_dashboard.ui.tour import Tour

        if not self._tour.objects:
            self._guide = Tour(self._store)
            self._tour.objects = [self._guide.layout]
        self._guide.begin()


def _once_loaded(action: Callable[[], None]) -> Callable[[], None]:
    """Panel does not send the changes that are made before the page has loaded."""
    return lambda: pn.state.onload(action)


def _build(name: str, store: Store) -> parts.View:
    """A tab's view. Its module is imported only now, which keeps the server's start short."""
    module, _, builder = name.partition(".")
    return getattr(import_module(f"liv_dashboard.ui.views.{module}"), builder)(store)


def _shell(**content: Any) -> pmui.Page:
    logo = markup.asset_path("logo.svg")
    shell = pmui.Page(
        title=TITLE,
        logo=logo,
        favicon=logo,
        theme_config=_THEME,
        sidebar_width=300,
        sx=_HEADER,
        stylesheets=[_TOOLTIPS],
        **content,
    )
    tuning.detach_busy(shell)
    return shell
