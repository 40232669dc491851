"""The limit table as LaTeX, in ASCII that pdflatex takes without any package."""

import re
import unicodedata

from liv_dashboard.export.provenance import (
    PROGRAM,
    Totals,
    caption_of,
    notes_of,
    one_line,
    provenance,
)
from liv_dashboard.result import Result

_GREEK = (
    "alpha beta gamma delta epsilon theta lambda mu nu pi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Sigma Phi Omega"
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
    "ø": r"\o{}",
    "ł": r"\l{}",
    **{
        letter: f"$\\{name}$"
        for letter, name in zip("αβγδεθλμνπρστφχψωΓΔΘΛΣΦΩ", _GREEK.split(), strict=True)
    },
    "₁": "$_1$",
    "₂": "$_2$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_PIECES = re.compile(r"(?P<power>(?P<factor>\d[\d.]*) × 10)?(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+)|.")


def limits_latex(result: Result, systematics: Totals | None = None) -> bytes:
    """A `table` to `\\input`, with the warnings below it and the settings in comments above."""
    table = result.limit_table(systematics)
    notes = notes_of(result, systematics)
    header = [r"Limit on $E_\mathrm{QG}$", *map(_stacked, table.header[1:])]
    caption = f"{table.title}. {caption_of(result.source)}. Made with {PROGRAM}."
    lines = [
        *(f"% {name}: {escape(value)}" for name, value in provenance(result.source)),
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}" if systematics else r"\centering",
        rf"\caption{{{escape(caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        r"\noalign{\medskip}\hline\noalign{\smallskip}",
        " & ".join(header) + r" \\",
        r"\hline\noalign{\smallskip}",
        *(" & ".join(map(escape, row)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\begin{flushleft}\footnotesize",
        *(escape(note) + r"\par" for note in notes),
        r"\end{flushleft}",
        r"\end{table}",
    ]
    return ("\n".join(lines) + "\n").encode("ascii")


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


def _stacked(heading: str) -> str:
    """A long heading on two lines, so that five columns fit a page."""
    lines = re.split(r" (?=with|\()", heading)
    return r"\shortstack[r]{" + r"\\".join(map(escape, lines)) + "}"
