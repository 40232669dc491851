"""Download buttons. A worker makes each file, so that the server stays free."""

import asyncio
import io
from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from liv_dashboard.errors import InputError
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.pool import Job
from liv_dashboard.ui.visit import Visit

Recipe = Callable[[], Callable[[], bytes]]
"""Called on a click, it returns the picklable function that makes the file."""


class Downloads:
    """A row of buttons, from each label's file name and recipe."""

    def __init__(self, visit: Visit, files: dict[str, tuple[str, Recipe]]) -> None:
        self._visit, self._message = visit, parts.html()
        self._buttons = [self._button(label, *file) for label, file in files.items()]
        self.layout = parts.column(parts.row(*self._buttons), self._message)

    def enable(self, enabled: bool) -> None:
        """Offer the files only while they would match the screen."""
        for button in self._buttons:
            button.disabled = not enabled

    def _button(self, label: str, filename: str, recipe: Recipe) -> pmui.FileDownload:
        async def make() -> io.BytesIO:
            outcome = await self._in_worker(recipe())
            failed = isinstance(outcome, InputError)
            self._message.object = markup.error(outcome if failed else "")
            if failed:
                raise asyncio.CancelledError
            return io.BytesIO(outcome)

        return pmui.FileDownload(
            callback=make,
            filename=filename,
            label=label,
            variant="outlined",
            size="small",
            margin=4,
        )

    async def _in_worker(self, function: Callable[[], bytes]) -> Any:
        loop = asyncio.get_running_loop()
        answer = loop.create_future()

        def done(outcome: Any) -> None:
            loop.call_soon_threadsafe(answer.set_result, outcome)

        try:
            self._visit.house.slow.submit(Job(function, done, owner=self._visit.id))
        except InputError as busy:
            return busy
        return await answer
