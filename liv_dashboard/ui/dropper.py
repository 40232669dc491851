"""A place to drop files."""

from collections.abc import Callable
from typing import Any

import panel as pn

_STYLE = """
.bk-input.filepond--root {
  display: block; flex: none; margin: 0; padding: 0; height: var(--height);
  background: #8a929c1c; outline: 2px dashed #8a929c; outline-offset: -2px; border-radius: 8px;
}
.bk-input.filepond--root .filepond--drop-label { color: inherit; background: none; }
.filepond--panel-root { background: none; }
.filepond--label-action:focus-visible { outline: 2px solid #1f8ad1; }
"""


class Dropper(pn.widgets.FileDropper):
    """Hands each chunk on as it arrives, where Panel's own keeps whole files in memory.

    The browser refuses a file of more than `limit` bytes before it sends any.
    """

    def __init__(
        self, on_event: Callable[[str, dict[str, Any]], None], limit: int, multiple: bool
    ) -> None:
        super().__init__(
            chunk_size=2_000_000,
            max_file_size=f"{max(limit // 1000, 1)}KB",
            multiple=multiple,
            previews=[],
            sizing_mode="stretch_width",
            margin=4,
            stylesheets=[_STYLE],
            # The list of files scrolls in a fixed height. FilePond can mismeasure an automatic one.
            styles={"--height": "160px" if multiple else "76px"},
        )
        self._on_event = on_event

    def _process_event(self, event: Any) -> None:
        self._on_event(event.event_name, event.data)
