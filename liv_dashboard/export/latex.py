"""Tables as LaTeX, in ASCII that pdflatex takes without any package."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from liv_dashboard.analysis.caveats import caveats
from liv_dashboard.analysis.findings import QG_SYMBOL, SME_SYMBOL, BaseResult, Source, Table
from liv_dashboard.analysis.result import EXPECTED, Result
from liv_dashboard.export.provenance import (
    PROGRAM,
    Totals,
    caption_of,
    one_line,
    options_of,
    provenance,
    totals_of,
)
from liv_dashboard.formatting import gev

_SMALL = r"\scriptsize\setlength{\tabcolsep}{2.5pt}"
_LINE, _WIDEST_CELL, _PAGE = 85, 32, 24
"""In that type: the characters of a line and of a cell, and the lines that leave room for notes."""
_MOST_WARNED = 1200
"""Characters of warnings that fit the page below a table: about 18 lines."""
_CONTINUED = "Continued in the next table. The last part has the notes."
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SIGNS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    '"': "''",
    "`": "{`}",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "–": "--",
    "…": r"\ldots{}",
    "ß": r"\ss{}",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "—": "---",
    "·": r"$\cdot$",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "√": r"$\surd$",
    "′": "$'$",
    "″": "$''$",
    "ₜ": "$_t$",
    "½": r"$\frac12$",
    "÷": r"$\div$",
    "ⁿ": "$^n$",
    "λ̂": r"$\hat\lambda$",
    **{f"E_QG{order}": rf"$E_\mathrm{{QG{order}}}$" for order in ("", 1, 2)},
    **{f"c(I){jm}": f"$c_{{(I){jm}}}$" for jm in ("jm", "00")},
    "ø": r"\o{}",
    "ł": r"\l{}",
    **{
        letter: f"$\\{name}$"
        for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
    },
    "\N{MICRO SIGN}": r"$\mu$",
    **{character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_PIECES = re.compile(
    r"(?P<power>(?P<factor>\d[\d.]*) × 10)?(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+)|λ̂|"
    f"{QG_SYMBOL}|{SME_SYMBOL}|."
)


def limits_latex(result: Result, systematics: Totals | None = None) -> bytes:
    """The limits, any with systematics, and the Standard-Model Extension's bounds, as `table`s.

    The warnings stand below each, and the settings in comments above.
    """
    statistical, *wider = result.limit_tables(systematics)
    sme, lines = result.sme_table(systematics), []
    notes = [*result.threshold_notes, *totals_of(systematics)]
    for table, below in (
        (_with_expected(result, statistical), [EXPECTED, *result.threshold_notes]),
        *((table, notes) for table in wider),
        (sme, sme.notes),
    ):
        rows = [
            [escape(first), *map(_stacked, rest)] for first, *rest in (table.header, *table.rows)
        ]
        tabular = _tabular("l" + "r" * (len(table.header) - 1), rows, r"\\")
        lines += _float(table.title, result.source, _SMALL, tabular, [*below, *_warnings(result)])
    return _file(result.source, lines, result.warnings)


def _with_expected(result: Result, table: Table) -> Table:
    """The table of limits, with the expected limit after each observed one."""
    limits = (limit for order in result.orders for limit in order.limits.values())
    column = ["Expected", *(gev(limit.expected_gev) for limit in limits)]
    header, *rows = (
        [*row[:2], cell, *row[2:]]
        for row, cell in zip([table.header, *table.rows], column, strict=True)
    )
    return replace(table, header=header, rows=rows)


def figures_latex(
    name: str, titles: Sequence[str], source: Source, notes: Sequence[str], wide: bool = False
) -> bytes:
    """The captions of the figures in the file `name`: one a page of a PDF, and otherwise one.

    That one takes the page's whole width if it is `wide`.
    """
    options, kind, lines = [f"[page={k + 1}]" for k in range(len(titles))], "figure", []
    if not name.lower().endswith(".pdf"):
        options, titles = [""], [f"Row by row: {'; '.join(titles)}"]
        if wide:
            options, kind = [r"[width=\linewidth,height=0.7\textheight,keepaspectratio]"], "figure*"
    command = r"\includesvg" if name.lower().endswith(".svg") else r"\includegraphics"
    for option, title in zip(options, titles, strict=True):
        caption = escape(f"{title}. {caption_of(source)}. Made with {PROGRAM}.")
        lines += [rf"\begin{{{kind}}}", rf"\centering{command}{option}{{{name}}}"]
        lines += [rf"\caption{{{caption}}}", rf"\end{{{kind}}}"]
    return _file(source, lines, notes)


def tables_latex(findings: BaseResult) -> bytes:
    """A study's tables. Each may be used alone, and so each carries the warnings."""
    warnings, lines = _warnings(findings), []
    for table in findings.tables():
        shares = _shares(table)
        columns = "".join(rf"p{{\dimexpr{s:.3f}\linewidth-2.1\tabcolsep}}" for s in shares)
        for page in _pages(table, shares):
            rows = [
                [rf"\raggedright {escape(c)}" for c in row] for row in (page.header, *page.rows)
            ]
            tabular = _tabular(columns, rows, r"\tabularnewline")
            lines += _float(page.title, findings.source, _SMALL, tabular, [*page.notes, *warnings])
    return _file(findings.source, lines, [*options_of(findings), *findings.warnings])


def _warnings(findings: BaseResult) -> list[str]:
    """As many warnings as fit below a table, flags first."""
    found = caveats(findings.warnings)
    ends = zip(found, accumulate(map(len, found)), strict=True)
    shown = [f"Warning: {text}" for text, end in ends if end <= _MOST_WARNED]
    rest = len(found) - len(shown)
    return shown + [f"The comments in this table's file hold {rest} more warning(s)."] * bool(rest)


def _shares(table: Table) -> list[float]:
    """Each column's share of a line: room for its longest word, and then for its longest cell."""
    least, spare = [], []
    for heading, *cells in zip(table.header, *table.rows, strict=True):
        word = max(map(len, " ".join([heading, *cells]).split()), default=0)
        whole = min(max([len(heading) // 2, *map(len, cells)]), _WIDEST_CELL)
        least.append(word + 4)
        spare.append(max(whole - word, 0))
    granted = min(max(_LINE - sum(least), 0) / (sum(spare) or 1), 1)
    widths = [a + granted * b for a, b in zip(least, spare, strict=True)]
    return [width / max(sum(widths), _LINE) for width in widths]


def _pages(table: Table, shares: Sequence[float]) -> Iterator[Table]:
    """The table in parts that fit a page, since LaTeX cuts off a longer one."""
    start = lines = 0
    for index, row in enumerate(table.rows):
        if lines >= _PAGE:
            yield replace(table, rows=table.rows[start:index], notes=[_CONTINUED])
            start, lines = index, 0
        lines += max(1 + int(len(c) / (s * _LINE)) for c, s in zip(row, shares, strict=True))
    yield replace(table, rows=table.rows[start:])


def _tabular(columns: str, rows: Sequence[Sequence[str]], end: str) -> list[str]:
    header, *body = (f"{' & '.join(row)} {end}" for row in rows)
    return [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\noalign{\medskip}\hline\noalign{\smallskip}",
        header,
        r"\hline\noalign{\smallskip}",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]


def _float(
    title: str, source: Source, style: str, tabular: Iterable[str], notes: Iterable[str]
) -> list[str]:
    caption = f"{title}. {caption_of(source)}. Made with {PROGRAM}."
    return [
        r"\begin{table}",
        rf"\centering{style}",
        rf"\caption{{{escape(caption)}}}",
        *tabular,
        r"\begin{flushleft}\footnotesize",
        *(escape(note) + r"\par" for note in notes),
        r"\end{flushleft}",
        r"\end{table}",
    ]


def _file(source: Source, lines: Iterable[str], notes: Sequence[str] = ()) -> bytes:
    comments = [f"% {name}: {escape(value)}" for name, value in provenance(source, notes)]
    return "\n".join([*comments, *lines, ""]).encode("ascii")


def escape(text: str) -> str:
    """LaTeX that prints the text. What its basic fonts lack appears as a code point."""
    return _PIECES.sub(_piece, unicodedata.normalize("NFC", one_line(text)))


def _piece(match: re.Match[str]) -> str:
    if raised := match["raised"]:
        base = rf"{match['factor']} \times 10" if match["power"] else "{}"
        return f"${base}^{{{raised.translate(_SUPERSCRIPTS)}}}$"
    character = match[0]
    if character == "-" and match.string[match.end() :].startswith("-"):
        return "-{}"  # two hyphens would join into a dash
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def _stacked(cell: str) -> str:
    """A cell with each remark and flag on a line of its own, so that the table fits a page."""
    breaks = r" (?=with|\(|±)" + "|(?<=,) " * ("GeV" in cell)
    lines = [escape(line) for line in re.split(breaks, cell)]
    return r"\shortstack[r]{" + r"\\".join(lines) + "}" if lines[1:] else lines[0]
