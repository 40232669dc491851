"""Every export of a result, by the suffix of its file."""

from collections.abc import Callable
from functools import partial

from liv_dashboard.export.latex import limits_latex
from liv_dashboard.export.provenance import Totals, notes_of
from liv_dashboard.export.tables import findings_json, limits_csv, profiles_ecsv
from liv_dashboard.plots import fit
from liv_dashboard.result import Result

__all__ = ["FORMATS", "findings_json", "limits_csv", "limits_latex", "profiles_ecsv"]


def _figures(kind: str, result: Result, systematics: Totals | None = None) -> bytes:
    from liv_dashboard.export.figures import figure_file  # Matplotlib is slow to import

    return figure_file(fit.charts(result), result.source, kind, notes_of(result))


def _report(result: Result, systematics: Totals | None = None) -> bytes:
    from liv_dashboard.export.report import report_html

    return report_html(result, systematics=systematics)


FORMATS: dict[str, Callable[[Result, Totals | None], bytes]] = {
    "csv": limits_csv,
    "tex": limits_latex,
    "json": findings_json,
    "ecsv": profiles_ecsv,
    "svg": partial(_figures, "svg"),
    "pdf": partial(_figures, "pdf"),
    "html": _report,
}
