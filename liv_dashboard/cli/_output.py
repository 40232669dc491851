"""Results on standard output. Progress and warnings on standard error."""

import json
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as RichTable

from liv_dashboard.analysis.caveats import Caveat, caveats
from liv_dashboard.analysis.findings import BaseResult
from liv_dashboard.export.provenance import caption_of
from liv_dashboard.runtime import progress
from liv_dashboard.sharing import to_flags

_PATIENCE = 1.0
"""Work that takes less than this many seconds shows no progress."""
_LOG_INTERVAL = 5.0
_LONG, _FIRST_ROWS = 100, 10
"""A table of more rows would push the limits off a terminal, which so gets only its first."""


def say(text: str) -> None:
    """Print a line on standard error."""
    print(_printable(text), file=sys.stderr, flush=True)


def show(findings: BaseResult, as_json: bool) -> None:
    """Print a result as JSON or as tables."""
    for warning in caveats(findings.warnings):
        say(f"Warning: {_with_advice(warning)}")
    if as_json:
        print(json.dumps(findings.to_dict(), allow_nan=False, indent=2))
        return
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if sys.stdout.isatty() else 160
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    console.print(_printable(caption_of(findings.source)), style="bold")
    for table in findings.tables():
        console.print(f"\n{_printable(table.title)}", style="bold")
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for name in table.header:
            grid.add_column(_printable(name), overflow="fold")
        cut = sys.stdout.isatty() and len(table.rows) > _LONG
        for row in table.rows[:_FIRST_ROWS] if cut else table.rows:
            grid.add_row(*map(_printable, row))
        console.print(grid)
        if cut:
            console.print(f"… of {len(table.rows)} rows. A pipe or --save FILE.csv gets them all.")
        for note in table.notes:
            console.print(_printable(note))


def _with_advice(warning: Caveat) -> str:
    """A flag with its meaning, and with the remedy for which the page has a button."""
    if not warning.flag:
        return warning
    typed = warning.remedy and None not in warning.remedy.values()
    remedy = f" Remedy to try: {to_flags(warning.remedy)}" if typed else ""
    return f"Do not quote as it stands. {warning}{remedy}"


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of long work: as a bar on a terminal, and as occasional lines in a log."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task, current, due = bar.add_task(""), "", time.monotonic() + _PATIENCE

    def listener(update: progress.Update | None) -> None:
        nonlocal current, due
        if update is None or time.monotonic() < due:
            return
        if not console.is_terminal:
            say(f"{update.task}: {update.done:g} of {update.total:g}")
            due = time.monotonic() + _LOG_INTERVAL
            return
        if update.task != current:
            current = update.task
            bar.reset(task, description=current)
            bar.start()
        bar.update(task, completed=update.done, total=update.total)

    try:
        with progress.watch(listener):
            yield
    finally:
        if current:
            bar.stop()


def _printable(text: str) -> str:
    """Users' text, without the control characters that a terminal would act on."""
    return "".join("�" if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
