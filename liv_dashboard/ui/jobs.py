"""The page's own work for the worker processes. Nothing here imports Panel."""

from collections.abc import Mapping, Sequence

from liv_dashboard import analysis
from liv_dashboard.findings import Findings
from liv_dashboard.measurement import Measurement, fit
from liv_dashboard.plots.chart import Chart
from liv_dashboard.result import Result
from liv_dashboard.scenario import Scenario
from liv_dashboard.thresholds import Thresholds


def measure(scenario: Scenario) -> Measurement:
    """The slow half of the analysis."""
    return fit(scenario).measurement


def calibrate(scenario: Scenario) -> Thresholds:
    """The thresholds that toys give."""
    return analysis.thresholds_for(fit(scenario), workers=1)


def export(kind: str, result: Result, systematics: Mapping[int, float | None] | None) -> bytes:
    """The result as a file with the extension `kind`."""
    from liv_dashboard.export.formats import FORMATS

    return FORMATS[kind](result, systematics)


def export_findings(kind: str, findings: Findings, charts: Sequence[Chart]) -> bytes:
    """A study's findings as JSON, or its charts as SVG, PNG or PDF."""
    from liv_dashboard.export import figures, tables

    if kind == "json":
        return tables.findings_json(findings)
    notes = [*filter(None, [findings.to_dict().get("threshold_note")]), *findings.warnings]
    return figures.figure_file(charts, findings.source, kind, notes)
