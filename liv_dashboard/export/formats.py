"""Every export of a result or a study, by the suffix of its file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from liv_dashboard.analysis.caveats import caveats
from liv_dashboard.analysis.findings import BaseResult
from liv_dashboard.analysis.limits import BudgetTotals
from liv_dashboard.analysis.result import Result
from liv_dashboard.export.latex import figures_latex, limits_latex, tables_latex
from liv_dashboard.export.provenance import Totals, notes_of, options_of
from liv_dashboard.export.tables import findings_json, limits_csv, profiles_ecsv, tables_csv


def _charts(result: Result, state_limits: bool) -> list[Any]:
    from liv_dashboard.plots import fit, landscape  # plotting libraries are slow to import

    return [*fit.charts(result, state_limits), *landscape.charts(result)]


def _figures(kind: str, result: Result, systematics: Totals | None = None) -> bytes:
    from liv_dashboard.export.figures import figure_file

    return figure_file(_charts(result, True), result.source, kind, notes_of(result))


def _report(result: Result, systematics: Totals | None = None) -> bytes:
    from liv_dashboard.export.report import report_html

    return report_html(result, systematics)


def with_warnings(result: Result, systematics: Totals | None) -> Result:
    """The result with its budget's totals, and with what that has to warn of."""
    more = systematics.warnings if isinstance(systematics, BudgetTotals) else ()
    return replace(result, warnings=caveats([*result.warnings, *more]), systematics=systematics)


def _export(kind: str, result: Result, systematics: Totals | None = None) -> bytes:
    return _WRITERS[kind](with_warnings(result, systematics), systematics)


_WRITERS: dict[str, Callable[[Result, Totals | None], bytes]] = {
    "csv": limits_csv,
    "tex": limits_latex,
    "json": findings_json,
    "ecsv": profiles_ecsv,
    "svg": partial(_figures, "svg"),
    "png": partial(_figures, "png"),
    "pdf": partial(_figures, "pdf"),
    "html": _report,
}
FORMATS = {kind: partial(_export, kind) for kind in _WRITERS}

STUDY_FORMATS = {
    "csv": "Tables, CSV",
    "tex": "Tables, LaTeX",
    "json": "Result, JSON",
    "svg": "Plots, SVG",
    "png": "Plots, PNG",
    "pdf": "Plots, PDF",
}
_STUDY_TEXTS: dict[str, Callable[[BaseResult], bytes]] = {
    "csv": tables_csv,
    "tex": tables_latex,
    "json": findings_json,
}


def study_file(kind: str, findings: BaseResult, charts: Sequence[Any]) -> bytes:
    """A study's tables, its whole result or its charts, in one of the `STUDY_FORMATS`."""
    if kind in _STUDY_TEXTS:
        return _STUDY_TEXTS[kind](findings)
    from liv_dashboard.export.figures import figure_file

    return figure_file(charts, findings.source, kind, _notes(findings))


def journal_files(name: str, findings: BaseResult) -> tuple[bytes, bytes]:
    """The charts in a journal's plain style, and LaTeX with their captions and provenance.

    Args:
        name: Of the file that will hold the charts. It ends in .pdf, .svg or .png.
        findings: The result of a fit or of a study.
    """
    from liv_dashboard.export.figures import figure_file, journal_columns
    from liv_dashboard.plots.chart import options

    if isinstance(findings, Result):
        charts, notes = _charts(findings, False), notes_of(findings)
    else:
        charts, notes = findings.charts(), _notes(findings)
    kind, titles = name.rpartition(".")[2].lower(), [options(chart)["title"] for chart in charts]
    figures = figure_file(charts, findings.source, kind, notes, journal=True)
    wide = journal_columns(len(charts)) > 1
    return figures, figures_latex(name, titles, findings.source, notes, wide)


def _notes(findings: BaseResult) -> list[str]:
    threshold = filter(None, [findings.to_dict().get("threshold_note")])
    return [*threshold, *findings.warnings, *options_of(findings)]
