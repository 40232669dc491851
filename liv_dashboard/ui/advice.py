"""The flags on a result, each beside a button that applies its remedy."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from liv_dashboard.analysis.caveats import Caveat, Kind, caveats
from liv_dashboard.analysis.loading import is_upload
from liv_dashboard.analysis.scenario import SETTINGS, TIMING_FILES
from liv_dashboard.inference.model import MIXTURE
from liv_dashboard.sharing import setting_text
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.store import Store

_BESIDE = {"flex": "1 1 30em"}
"""A flag's button goes below it if less room than this is left for the words."""
_ROOM = ":host(.flags) { max-height: var(--liv-flags, none); overflow-y: auto; }"
"""Where Present lacks room, they scroll by themselves. The table of limits names them all."""


class Advice:
    """Flags with one remedy share a button."""

    def __init__(self, store: Store) -> None:
        self._store, self._shown = store, dict[str, list[Caveat]]()
        self.layout = parts.column(css_classes=["flags"], stylesheets=[parts.STALE, _ROOM])

    def show(self, warnings: Sequence[str]) -> None:
        """Show the flags among the warnings."""
        flags: dict[str, list[Caveat]] = {}
        for warning in caveats(warnings):
            if warning.flag:
                flags.setdefault(_label(warning.remedy), []).append(warning)
        if flags != self._shown:
            self._shown = flags
            self.layout.objects = [self._row(label, found) for label, found in flags.items()]

    def _row(self, label: str, flags: list[Caveat]) -> Any:
        text = parts.html(markup.messages(flags))
        text.styles = _BESIDE
        action = partial(self._apply, flags[0].remedy)
        of_files = any(flag.kind == Kind.DATA for flag in flags) and is_upload(self._store.scenario)
        if of_files and not label:
            label, action = "Change the files", partial(self._store.param.update, tab="Your data")
        return parts.row(text, *([parts.button(label, action, main=True)] if label else []))

    def _apply(self, remedy: Mapping[str, Any]) -> None:
        if not self._store.stale:  # or it answers other settings, and maybe other data
            self._store.change(**remedy)


def _label(remedy: Mapping[str, Any]) -> str:
    if remedy.get("shape") == MIXTURE:
        return "Fit the whole pulse" if "on" in remedy else "Fit a mixture"
    if remedy == {"drift": "free"}:
        return "Allow for the pulsar's own drift"
    if remedy == {"threshold": "toys"}:
        return "Calibrate with toys"
    text = " and ".join(_step(name, value) for name, value in remedy.items())
    return text[:1].upper() + text[1:]


def _step(name: str, value: Any) -> str:
    label = SETTINGS[name].label
    label = label if label.split()[0].isupper() else label.lower()
    if isinstance(value, bool):
        return f"switch the {label} {'on' if value else 'off'}"
    if value is None:
        return f"{'leave out' if name in TIMING_FILES else 'reset'} the {label}"
    return f"set the {label} to {setting_text(name, value)}"
