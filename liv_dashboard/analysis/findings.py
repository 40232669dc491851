"""What every result offers, so that the terminal, the page and the exports can show any of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

from liv_dashboard import _drawing
from liv_dashboard.data.dataset import Dataset
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.data.readers.messages import listing
from liv_dashboard.formatting import plain
from liv_dashboard.version import __version__

RESULT_FORMAT = 1
NOMINAL = "nominal 95%"
"""The level of a limit whose threshold aims at 95%, but is not calibrated for its scenario."""
QG_SYMBOL = r"(?<![^ (>])E_QG[12]?(?![\w-]|\.\w)"
"""The energy scale as a word of its own, and not within a file's name."""
SME_SYMBOL = r"(?<![^ >])c\(I\)(?:jm|00)(?=[ ,])"
"""A coefficient of the Standard-Model Extension."""
_HEADINGS = {"simulated": "Simulated", "real": "Real data", "user-supplied": "Your data"}


@dataclass(frozen=True)
class Table:
    """Plain text in cells. Whoever shows it escapes it, as `html` does."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def html(self) -> str:
        """A `<table>` whose first column heads the rows, then a `<p class="note">` a note."""
        head = _typeset(_tags("th", self.header[:1], ' scope="col"'))
        head += _tags("th", self.header[1:], ' scope="col"')  # these can be users' names
        rows = (_tags("th", row[:1], ' scope="row"') + _tags("td", row[1:]) for row in self.rows)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        html = (
            f"<table><caption>{_typeset(escape(self.title))}</caption>"
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
            + _typeset(_tags("p", self.notes, ' class="note"'))
        )
        return re.sub(SME_SYMBOL, lambda symbol: f"<i>c</i><sub>{symbol[0][1:]}</sub>", html)

    _repr_html_ = html


@dataclass(frozen=True)
class Source:
    """What a result was made from."""

    settings: Mapping[str, Any]
    """Every setting as resolved."""
    label: str
    """What the data are. It can hold users' text."""
    simulated: bool
    files: Sequence[tuple[str, str]] = ()
    """Each input file's name and SHA-256 checksum."""
    user_supplied: bool = field(default=False, kw_only=True)
    """Files that name no known telescope, which may be anyone's simulation."""
    timing_period: float | None = field(default=None, kw_only=True)
    """In ms, from the timing file. It serves a pulsar that has no preset."""

    @staticmethod
    def of_data(data: Dataset, settings: Mapping[str, Any]) -> "Source":
        """The source of what is made from `data` with these resolved `settings`."""
        files = tuple((file.name, file.sha256) for file in data.files)
        source = Source(settings, data.label, data.simulated, files)
        period = data.timing.period if data.timing else None
        return replace(source, user_supplied=data.user_supplied, timing_period=period)

    @property
    def kind(self) -> str:
        """One of "simulated", "real" and "user-supplied"."""
        if self.simulated:
            return "simulated"
        return "user-supplied" if self.user_supplied else "real"

    @property
    def delayed(self) -> bool:
        """Whether a delay was added to the data, openly or hidden."""
        return bool(self.settings["inject_lambda"] or self.settings["blind"])

    @property
    def heading(self) -> str:
        """`kind` above a column or beside a chart's title."""
        return _HEADINGS[self.kind]

    @property
    def caption(self) -> str:
        """`label`, with the pulsar and the files that it leaves out."""
        preset, period = PULSARS.get(self.settings.get("pulsar", "")), self.settings.get("period")
        built_in = isinstance(self.settings.get("dataset"), str)
        unnamed = period and not built_in and f"a pulsar of {period:.4g} ms"
        pulsar = preset.label if preset else unnamed
        files = [] if built_in else [name for name, _ in self.files if name not in self.label]
        more = [pulsar] if pulsar and not (built_in and pulsar in self.label) else []
        # No count: the label has that of the event files, and these include timing and indexes.
        more += [listing(files[:3] + ["others"] * (len(files) > 3))] if files else []
        return f"{self.label} ({'; '.join(more)})" if more else self.label

    def to_dict(self) -> dict[str, Any]:
        """The keys that every JSON result starts with."""
        return {
            "format": RESULT_FORMAT,
            "version": __version__,
            "scenario": plain(self.settings),
            "data": self.label,
            "simulated": self.simulated,
            "files": [{"name": name, "sha256": checksum} for name, checksum in self.files],
        }


class BaseResult:
    """The result of the analysis or of a study, with its displays for the prompt and for Jupyter.

    A subclass, usually a dataclass, gives `source`, `warnings`, `tables` and `to_dict`.
    """

    CHARTS: ClassVar[str] = ""
    """The module whose `charts(result)` draws it, if that is not in one of the usual places."""

    if TYPE_CHECKING:  # fields or properties, as the subclass likes

        @property
        def source(self) -> Source:
            """What it was made from."""

        @property
        def warnings(self) -> Sequence[str]:
            """A full sentence each."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a `__repr__` of every field, unless the class has one of its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def tables(self) -> list[Table]:
        """The result for people."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result for programs: strict JSON."""
        raise NotImplementedError

    def charts(self) -> list[Any]:
        """The charts that the page and the files show. Only this loads a plotting library."""
        return _drawing.load().charts_of(self)

    def plot(self) -> Any:
        """The charts as one HoloViews layout."""
        return _drawing.load().layout(self.charts(), self.source)

    def _gist(self) -> str:
        return "; ".join(table.title for table in self.tables()[:3])

    def __repr__(self) -> str:
        warned = f", {len(self.warnings)} warning(s)" if self.warnings else ""
        return f"<{type(self).__name__} ({self.source.kind} data{warned}): {self._gist()}>"

    def _repr_html_(self) -> str:
        return (
            f"<p><strong>{escape(self.source.caption)}</strong></p>"
            + "".join(table.html() for table in self.tables())
            + _tags("p", (f"Warning: {text}" for text in self.warnings))
        )


def confidence(*sources: Source, calibrated: bool = False) -> str:
    """The level that limits may claim. It is empty for a threshold given as a number.

    Args:
        sources: What the limits were made from.
        calibrated: As their thresholds say. The setting cannot tell, since toys may be set aside.
    """
    if calibrated:
        return "95%"
    return NOMINAL if all(isinstance(s.settings["threshold"], str) for s in sources) else ""


def limits_title(*sources: Source, calibrated: bool = False) -> str:
    """The heading of limits, with their `confidence`."""
    return f"{confidence(*sources, calibrated=calibrated)} lower limits".strip().capitalize()


def _typeset(html: str) -> str:
    return re.sub(QG_SYMBOL, lambda symbol: f"<i>E</i><sub>{symbol[0][2:]}</sub>", html)


def _tags(tag: str, texts: Iterable[str], attributes: str = "") -> str:
    return "".join(f"<{tag}{attributes}>{escape(text)}</{tag}>" for text in texts)
