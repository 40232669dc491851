"""Charts as Matplotlib figures, fit for a talk, and as SVG and PDF files."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator

from liv_dashboard.analysis.findings import Source
from liv_dashboard.errors import InputError
from liv_dashboard.export.provenance import PROGRAM, caption_of, one_line, provenance
from liv_dashboard.plots.chart import QG, Chart, legend, options

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D"}
_SIZE = (8.0, 5.0)
_NARROW = (5.0, 4.2)
_COLUMN = (3.35, 2.9)
"""In inches. A column is 85 mm or more in the usual journals."""
_COLUMN_SCALE = 0.62
"""Of type, lines and markers. Labels are then 8 points."""
_GREY = "#555555"
_PRINT_POINTS = 6.0
_PRINT_LINES = 10
_SYMBOLS = {symbol: rf"$E_\mathrm{{QG{order}}}$" for order, symbol in QG.items()}
_saving = Lock()


def figure_file(
    charts: Sequence[Chart],
    source: Source,
    kind: str,
    notes: Sequence[str] = (),
    journal: bool = False,
) -> bytes:
    """The charts as one "svg" or "png" image, or as a "pdf" with a page each.

    `notes` are the threshold's note and the warnings. They follow the settings and checksums in
    small print, as far as there is room, and in full in the file's metadata. For a `journal`
    the charts are a column wide, with no titles or small print.
    """
    if kind not in ("svg", "png", "pdf"):
        raise InputError(f"Figures are saved as svg, png or pdf, not as “{kind[:20]}”.")
    if not charts:
        raise InputError("There is no chart to save.")
    caption, facts = caption_of(source), provenance(source, notes)
    record = "\n".join(f"{name}: {value}" for name, value in facts)
    file, dpi = io.BytesIO(), 600 if journal else 150

    def sheet(shown: Sequence[Chart]) -> Figure:
        return _for_journal(shown, source) if journal else _sheet(shown, caption, facts)

    with _style():
        if kind == "svg":
            metadata = {"Title": caption, "Description": record, "Creator": PROGRAM, "Date": None}
            sheet(charts).savefig(file, format="svg", metadata=metadata)
            return _with_fallback_fonts(file.getvalue().decode()).encode()
        if kind == "png":
            metadata = {"Title": caption, "Description": record, "Software": PROGRAM}
            sheet(charts).savefig(file, format="png", dpi=dpi, metadata=metadata)
            return file.getvalue()
        metadata = {"Title": caption, "Subject": record, "Creator": PROGRAM}
        with PdfPages(file, metadata={**metadata, "CreationDate": None}) as pages:
            for chart in charts:
                pages.savefig(sheet([chart]))
    return file.getvalue()


def inline_svg(chart: Chart, caption: str, name: str) -> str:
    """An `<svg>` element narrow enough for a phone. `name` keeps its ids apart from others'."""
    file = io.StringIO()
    with _style(name):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure = _blank(*_NARROW)
        _draw(figure, chart, caption, _NARROW[0])
        figure.savefig(file, format="svg", metadata=metadata)
    text = _with_fallback_fonts(file.getvalue())
    opening, body = text[text.index("<svg") :].split(">", 1)
    (view,) = re.findall(r'viewBox="[^"]*"', opening)
    return f"<svg {view}>" + re.sub(r'<g id="[^"]*"', "<g", body)


def _with_fallback_fonts(svg: str) -> str:
    """Mathtext names only DejaVu Sans, which many viewers lack. Verdana is about as wide."""
    return svg.replace("'DejaVu Sans'\">", "'DejaVu Sans', Verdana, sans-serif\">")


@contextmanager
def _style(salt: str = PROGRAM) -> Iterator[None]:
    """Keep text as text, and files the same from run to run. These settings are global."""
    style = rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": salt, "pdf.fonttype": 42, "text.usetex": False}
    )
    with _saving, style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        # HoloViews has defaults for both the colour and the face colour of a fill.
        warnings.filterwarnings("ignore", "Setting the 'color' property will override")
        yield


def _blank(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08))


def _sheet(charts: Sequence[Chart], caption: str, facts: Sequence[tuple[str, str]]) -> Figure:
    """The charts in up to two columns, above the small print."""
    columns = min(len(charts), 2)
    rows, width = math.ceil(len(charts) / columns), columns * _SIZE[0]
    lines = _small_print(facts, width)
    foot = 1.3 * _PRINT_POINTS / 72 * (len(lines) + 1)
    sheet = _blank(width, rows * _SIZE[1] + foot)
    grid = sheet.add_gridspec(rows + 1, columns, height_ratios=[*[_SIZE[1]] * rows, foot])
    for index, chart in enumerate(charts):
        _draw(sheet.add_subfigure(grid[divmod(index, columns)]), chart, caption, _SIZE[0])
    sheet.add_subfigure(grid[rows, :]).text(
        0.12 / width,
        0.5,
        "\n".join(lines),
        size=_PRINT_POINTS,
        color=_GREY,
        va="center",
        parse_math=False,
    )
    return sheet


def journal_columns(charts: int) -> int:
    """How many columns a journal's sheet takes. Three charts are too tall for one."""
    return 1 if charts < 3 else 2


def _for_journal(charts: Sequence[Chart], source: Source) -> Figure:
    """The charts row by row. Only a word says that the data are simulated or blinded."""
    columns = journal_columns(len(charts))
    rows = math.ceil(len(charts) / columns)
    layout = ConstrainedLayoutEngine(w_pad=0.02, h_pad=0.02)
    sheet = Figure(figsize=(columns * _COLUMN[0], rows * _COLUMN[1]), layout=layout)
    words = ["simulated"] * source.simulated + ["blinded"] * ("blinded" in source.label)
    grid = sheet.add_gridspec(rows, columns)
    for index, chart in enumerate(charts):
        axes = _plot(sheet.add_subfigure(grid[index]), chart, _COLUMN[0], _COLUMN_SCALE)
        if isinstance(locator := axes.xaxis.get_major_locator(), MaxNLocator):
            locator.set_params(nbins=5)
        style: dict[str, Any] = {"ha": "right", "va": "top", "bbox": {"color": "white", "pad": 1}}
        word = ", ".join(words).capitalize()
        axes.text(0.97, 0.96, word, size=8, transform=axes.transAxes, **style)
    return sheet


def _small_print(facts: Sequence[tuple[str, str]], inches: float) -> list[str]:
    files = [f"{name}: {value}" for name, value in facts if name == "file"]
    notes = [value for name, value in facts if name == "note"]
    settings = [f"{name}: {value}" for name, value in facts if name not in ("file", "note")]
    text = " · ".join([*settings, *files[:1], *notes, *files[1:]])
    more = " … The file's metadata hold the rest."
    width = _characters(inches, _PRINT_POINTS)
    return textwrap.wrap(text, width, max_lines=_PRINT_LINES, placeholder=more)


def _characters(inches: float, points: float) -> int:
    """How many characters fit on a line."""
    return int(inches * 72 / (0.58 * points))


def _wrapped(text: str, inches: float, points: float) -> str:
    return textwrap.fill(one_line(text), _characters(inches, points), max_lines=2, placeholder="…")


def _typeset(text: Text) -> None:
    """Give E_QG its subscript. A text with signs that mathtext would read stays as it is."""
    content = marked = text.get_text()
    for symbol, formula in _SYMBOLS.items():
        marked = marked.replace(symbol, formula)
    is_math = marked != content and not re.search(r"[$\\]", content)
    text.set(text=marked if is_math else content, parse_math=is_math)


def _draw(target: Figure | SubFigure, chart: Chart, caption: str, inches: float) -> None:
    """A chart below its title and caption."""
    axes = _plot(target, chart, inches)
    target.suptitle(_wrapped(options(chart)["title"], inches, 14), size=15, parse_math=False)
    axes.set_title(_wrapped(caption, 0.85 * inches, 11), size=11, color=_GREY, parse_math=False)


def _plot(target: Figure | SubFigure, chart: Chart, inches: float, scale: float = 1.0) -> Axes:
    """Have HoloViews draw on new axes, and add the legend. `scale` sizes type, lines and marks."""
    axes, frame = target.add_subplot(), options(chart) | {"title": ""}
    layers = [
        k.relabel("").opts(backend="matplotlib", **_translated(k, scale)) for k in chart if len(k)
    ]
    frame |= {"show_legend": False, "show_frame": True, "aspect": "auto"}
    frame["fontsize"] = {"ticks": 12 * scale}
    overlay = hv.Overlay(layers or [hv.Curve([])]).opts(backend="matplotlib", **frame)
    spare = Figure().add_subplot().figure  # HoloViews' spans relabel a figure's first axes
    hv.renderer("matplotlib").get_plot(overlay, fig=spare, axis=axes)
    for axis, label in ((axes.xaxis, frame["xlabel"]), (axes.yaxis, frame["ylabel"])):
        _typeset(axis.set_label_text(label, size=13 * scale))
        low, high = axis.get_view_interval()
        # Over a decade or so the minor ticks are labelled too, and powers of ten would overlap.
        if axis.get_scale() == "log" and high < 30 * low and 0.01 < low < 1000:
            axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    if entries := legend(chart):
        labels = list(map(one_line, entries))
        handles = [_handle(element, scale) for element in entries.values()]
        for columns in range(min(len(labels), 4), 0, -1):  # as many as fit
            keys = target.legend(
                handles,
                labels,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                fontsize=11 * scale,
            )
            for label in keys.get_texts():
                _typeset(label)
            if columns == 1 or keys.get_window_extent().width < 0.95 * inches * target.dpi:
                break
            keys.remove()
    return axes


def _translated(element: hv.Element, scale: float) -> dict[str, Any]:
    """An element's options, in the words of the Matplotlib backend."""
    given = options(element)
    if isinstance(element, hv.Labels):
        return {"size": 11 * scale, "color": "black", "horizontalalignment": given["text_align"]}
    if "cmap" in given:
        return {"linewidth": 0, **{name: given[name] for name in ("color", "cmap", "clim")}}
    colour = given["color"]
    if "marker" in given:
        face, marker = colour if given["fill_alpha"] else "none", _MARKERS[given["marker"]]
        area = (given["size"] * scale) ** 2
        return {"facecolors": face, "edgecolors": colour, "marker": marker, "s": area}
    if "line_dash" in given:
        width = given["line_width"] * scale
        return {"color": colour, "linestyle": given["line_dash"], "linewidth": width}
    fill = ["facecolor"] if isinstance(element, hv.Rectangles) else ["facecolor", "color"]
    return {**dict.fromkeys(fill, colour), "alpha": given["fill_alpha"], "linewidth": 0}


def _handle(element: hv.Element, scale: float) -> Artist:
    """An element's key in the legend."""
    style = _translated(element, scale)
    if "marker" in style:
        colours = {"mfc": style["facecolors"], "mec": style["edgecolors"]}
        return Line2D([], [], ls="", marker=style["marker"], ms=style["s"] ** 0.5, **colours)
    return Line2D([], [], **style) if "linestyle" in style else Patch(**style)
