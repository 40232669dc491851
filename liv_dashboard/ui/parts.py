"""Small pieces that views are made of."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.io import hold

from liv_dashboard.ui import markup

STALE = ":host(.stale) { opacity: 0.4; transition: opacity 0.15s; }"
PHONE_TOOLBAR: dict[str, Any] = {"active_drag": None, "autohide": False}
"""On a phone a drag scrolls, until the zoom tool is picked."""
_TOOLTIP = ".MuiTooltip-tooltip { width: max-content; }"
_ARROWS = """
.MuiTabs-root .MuiTabs-scrollButtons:not(.Mui-disabled) { display: inline-flex; width: 24px; }
"""
"""Material hides them on a phone."""
_GRID = """
:host(:not(.hidden)) {{ display: grid; gap: 10px 24px; }}
:host {{ --least: max({share}%, min(100%, {least}px)); }}
:host {{ grid-template-columns: var(--liv-columns, repeat(auto-fit, minmax(var(--least), 1fr))); }}
.scroll-button {{ display: none; }}
"""


def on_phone() -> bool:
    """Whether the visitor's browser says that it is a phone's."""
    return "Mobi" in pn.state.headers.get("User-Agent", "")


def html(content: str = "", *classes: str) -> pn.pane.HTML:
    """A pane for what `markup` makes."""
    return pn.pane.HTML(
        content,
        css_classes=list(classes),
        stylesheets=[markup.asset("style.css")],
        disable_math=True,
        sizing_mode="stretch_width",
        margin=(2, 4),
    )


def column(*objects: Any, **params: Any) -> pn.Column:
    """One above the other, at full width."""
    return pn.Column(*objects, sizing_mode="stretch_width", **params)


def row(*objects: Any) -> pn.Column:
    """Side by side, wrapping on a narrow screen."""
    return column(*objects, styles={"flex-flow": "row wrap", "align-items": "center"})


def grid(*objects: Any, columns: int = 2) -> pn.Column:
    """Equal columns, and fewer on a narrow screen."""
    style = _GRID.format(share=90 // columns, least=800 // columns)
    layout = column(*objects, stylesheets=[style])
    # Our `display` would override the one with which Bokeh hides it.
    layout.param.watch(lambda event: mark(layout, "hidden", not event.new), "visible")
    return layout


def button(
    label: str, action: Callable[[], None], main: bool = False, **params: Any
) -> pmui.Button:
    """A button. The `main` one of a view is filled."""
    params = {"variant": "contained" if main else "outlined", "margin": 4, **params}
    widget = pmui.Button(
        label=label, size="small", align="center", stylesheets=[_TOOLTIP], **params
    )
    widget.on_click(lambda event: action())
    return widget


def mark_stale(viewable: Any, stale: bool) -> None:
    """Add or remove the class `stale`."""
    mark(viewable, "stale", stale)


def mark(viewable: Any, name: str, present: bool) -> None:
    """Add or remove a CSS class."""
    if present != (name in viewable.css_classes):
        others = [other for other in viewable.css_classes if other != name]
        viewable.css_classes = [*others, name] if present else others


class Question:
    """A sentence with a button for each answer. It goes away once it is answered."""

    def __init__(self) -> None:
        self.layout = column(visible=False)

    def ask(self, text: str, answers: Mapping[str, Callable[[], None]]) -> None:
        """Show it, in place of an earlier one."""
        buttons = (button(label, partial(self._answer, act)) for label, act in answers.items())
        self.layout.objects = [html(markup.messages([text]), "question"), row(*buttons)]
        self.layout.visible = True

    def withdraw(self) -> None:
        """Take it away unanswered."""
        self.layout.visible = False

    def _answer(self, action: Callable[[], None]) -> None:
        if self.layout.visible:  # a double click answers once
            self.withdraw()
            action()


class View:
    """Content that is only kept up to date while it is on screen."""

    layout: Any
    shown = False
    stays = False
    """Whether it is only hidden when its tab is left, so that the browser keeps its state."""

    def set_shown(self, shown: bool) -> None:
        """Tell the view whether it is on screen."""
        self.shown = shown
        if shown:
            self.draw()

    def draw(self) -> None:
        """Bring the content up to date."""

    def follow(self, source: Any, *names: str) -> None:
        """Draw again, if on screen, when parameters of `source` change."""
        source.param.watch(lambda *events: self.draw() if self.shown else None, list(names))


class Tabs(View):
    """Tabs whose views are built when they are first opened.

    The views sit below the Material bar and not inside it, where Bokeh's plots break.
    """

    def __init__(self, builders: Mapping[str, Callable[[], View]], **params: Any) -> None:
        self._builders, self.titles = builders, list(builders)
        self._views: dict[str, View] = {}
        self._holder = column(margin=(6, 0, 0, 0))
        self.bar = pmui.TabMenu(
            items=self.titles,
            active=0,
            variant="scrollable",
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[_ARROWS],
            **params,
        )
        self.bar.param.watch(self._switch, "active")
        self._staying = column()
        self.layout = column(self.bar, self._holder, self._staying)

    @property
    def title(self) -> str:
        """The open tab."""
        return self.titles[self.bar.active or 0]

    @property
    def path(self) -> str:
        """The open tab, and after a slash the one that is open within it."""
        view = self._views.get(self.title)
        return f"{self.title}/{view.path}" if isinstance(view, Tabs) else self.title

    def open(self, title: str) -> None:
        """Go to a tab."""
        self.bar.active = self.titles.index(title)

    def _switch(self, event: object) -> None:
        with hold():
            self.set_shown(self.shown)

    def set_shown(self, shown: bool) -> None:
        self.shown, title = shown, self.title
        if shown and title not in self._views:
            view = self._views[title] = self._builders[title]()
            if view.stays:
                self._staying.append(view.layout)
        for name, view in self._views.items():
            view.set_shown(shown and name == title)
            if view.stays:
                view.layout.visible = view.shown
        if shown:
            view = self._views[title]
            if self._holder.objects != (objects := [] if view.stays else [view.layout]):
                self._holder.objects = objects


def subtabs(builders: Mapping[str, Callable[[], View]]) -> Tabs:
    """Tabs inside a tab."""
    return Tabs(
        builders,
        sx={"& .MuiTab-root": {"textTransform": "none", "minHeight": 36, "py": 0}, "minHeight": 36},
    )
