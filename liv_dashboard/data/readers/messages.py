"""Pieces of the readers' messages."""

from collections.abc import Iterable
from typing import Self

from liv_dashboard.errors import InputError


def listing(names: Iterable[str], most: int = 12) -> str:
    """The names in a sentence, cut short where they are many or long."""
    items = [name if len(name) <= 80 else name[:79] + "…" for name in names]
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def counted(number: int, noun: str) -> str:
    """Such as "1 row" and "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Untimed(InputError):
    """No event lies within the timing's dates, which the readers do not know."""


class Counted(str):
    """A reason for leaving out events that the user may not expect. A warning counts them."""


class Note(str):
    """A warning that says more to programs than its words."""

    topic: str
    size: float
    """Of the notes on one `topic`, as from many files, only the largest is shown."""
    flag: bool
    """Whether a limit from these data should not be quoted."""

    def __new__(cls, text: str, topic: str = "", size: float = 0.0, flag: bool = False) -> Self:
        note = super().__new__(cls, text)
        note.topic, note.size, note.flag = topic or str(text), size, flag
        return note


def distinct(warnings: Iterable[str]) -> list[str]:
    """Each warning once, and of each topic the largest."""
    found: dict[str, Note] = {}
    for note in (text if isinstance(text, Note) else Note(text) for text in warnings):
        found[note.topic] = max(found.get(note.topic, note), note, key=lambda n: n.size)
    return list(found.values())
