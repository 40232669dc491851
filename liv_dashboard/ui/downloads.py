"""Download buttons. A worker makes each file, so that the server stays free."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as pmui

from liv_dashboard.errors import InputError
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.visit import Task, Visit

Recipe = Callable[[], Callable[[], bytes]]
"""Called on a click, it returns the picklable function that makes the file."""


class _Button(pmui.FileDownload):
    """Reports a click, and sends its file whenever that is ready."""

    action: Callable[[], None]

    def _handle_click(self, event: Any = None) -> None:
        self.action()


class Downloads:
    """A row of buttons, from each label's file name and recipe."""

    def __init__(self, visit: Visit, files: dict[str, tuple[str, Recipe]]) -> None:
        self._message = parts.html()
        self._buttons = []
        for label, (filename, recipe) in files.items():
            button = _Button(
                filename=filename, label=label, variant="outlined", size="small", margin=4
            )
            button.action = partial(self._make, button, Task(visit), recipe)
            self._buttons.append(button)
        self.layout = parts.column(parts.row(*self._buttons), self._message)

    def enable(self, enabled: bool) -> None:
        """Offer the files only while they would match the screen."""
        for button in self._buttons:
            button.disabled = not enabled

    def _make(self, button: _Button, task: Task, recipe: Recipe) -> None:
        if button.disabled:  # the click crossed a change of settings
            return

        def send(content: bytes) -> None:
            self._message.object, button.file = "", io.BytesIO(content)
            button.transfer(download=True)

        def fail(error: InputError) -> None:
            self._message.object = markup.error(error)

        # The browser saves a file when the data change, so the same file twice needs a gap.
        button.data, self._message.object = None, markup.progress(None)
        task.start(recipe(), send, fail)
