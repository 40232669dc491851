"""The released paths of modules and names that now live elsewhere. They all still import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

MOVED = {
    "calibration.injection": "studies.injection",
    "calibration.runners": "runtime.runners",
    "data.readers.catalogue": "data.readers.data_store",
    "data.readers.choice": "data.readers.column_selection",
    "data.readers.files": "data.readers.input_files",
    "data.readers.fits_table": "data.readers.formats.fits",
    "data.readers.load": "data.readers.reader",
    "data.readers.merge": "data.readers.join_lists",
    "data.readers.naming": "data.readers.column_names",
    "data.readers.numbers": "data.readers.formats.numbers",
    "data.readers.table": "data.readers.event_table",
    "data.readers.text_layout": "data.readers.formats.text_layout",
    "data.readers.text_table": "data.readers.formats.text",
    "data.readers.wording": "data.readers.messages",
    "cli.combine": "studies.combine",
    "cli.coverage": "studies.coverage",
    "cli.diagnostics": "studies.diagnostics",
    "cli.evolutions": "studies.evolutions",
    "cli.forecast": "studies.forecast",
    "cli.linearity": "studies.linearity",
    "cli.peaks": "studies.peaks",
    "cli.scan": "studies.scans",
    "cli.sweep": "studies.sweep",
    "cli.systematics": "studies.systematics",
    "cli.toys": "studies.toys",
    "cli.two_peaks": "studies.two_peaks",
    "cli.validate": "studies.validation",
    "export.html": "analysis.findings",
    "findings": "analysis.findings",
    "inference.audit": "inference.search",
    "inference.blur": "inference.kernel.pulse",
    "inference.folding": "inference.kernel.evaluation",
    "inference.follow": "inference.search",
    "inference.per_event": "inference.equations",
    "inference.ridges": "inference.matched_filter",
    "inference.starts": "inference.matched_filter",
    "inference.spread": "inference.kernel.spreading",
    "interpretation": "analysis.interpretation",
    "loading": "analysis.loading",
    "measurement": "analysis.measurement",
    "plots.axes": "plots.chart",
    "plots.canvas": "plots.chart",
    "plots.combine": "studies.charts.combine",
    "plots.compare": "studies.charts.compare",
    "plots.coverage": "studies.charts.coverage",
    "plots.diagnostics": "studies.charts.diagnostics",
    "plots.drawing": "plots.chart",
    "plots.evolutions": "studies.charts.evolutions",
    "plots.forecast": "studies.charts.forecast",
    "plots.holoviews": "plots.layout",
    "plots.inspection": "studies.charts.inspection",
    "plots.linearity": "studies.charts.linearity",
    "plots.peaks": "studies.charts.peaks",
    "plots.replay": "studies.charts.replay",
    "plots.scans": "studies.charts.scans",
    "plots.sweep": "studies.charts.sweep",
    "plots.systematics": "studies.charts.systematics",
    "plots.toys": "studies.charts.toys",
    "plots.two_peaks": "studies.charts.two_peaks",
    "plots.validation": "studies.charts.validation",
    "processes": "runtime.processes",
    "progress": "runtime.progress",
    "resolve": "analysis.resolve",
    "result": "analysis.result",
    "scenario": "analysis.scenario",
    "settings": "analysis.settings",
    "studies.budget": "studies.systematics.budget",
    "studies.checks": "studies.validation.agreement",
    "studies.common": "studies.variants",
    "studies.constrained": "studies.systematics.effects",
    "studies.nuisance": "studies.scans.nuisance",
    "studies.overview": "analysis.side_by_side",
    "studies.peak_bands": "studies.peaks.bands",
    "studies.peak_fit": "studies.peaks.binned_fit",
    "studies.toy_fits": "studies.toys.histogram_fits",
    "studies.toy_source": "studies.toy_study",
    "studies.toy_summary": "studies.toys.summary",
    "studies.toy_text": "studies.toy_study",
    "studies.validation.checks": "studies.validation.agreement",
    "studies.validation_rows": "studies.validation.rows",
    "studies.validation_toys": "studies.validation.toy_rows",
    "studies.variations": "studies.systematics.variations",
    "thresholds": "analysis.thresholds",
    "ui.dropper": "ui.patched_widgets",
    "ui.house": "ui.shared_state",
    "ui.pool": "runtime.pool",
    "ui.worker": "runtime.worker",
}
"""Released module → present module."""
RENAMED = {
    "analysis": {"analyse": "analysis.pipeline", "thresholds_for": "analysis.pipeline"},
    "analysis.findings": {
        "Estimate": "formatting",
        "table_html": ":Table.html",
        "Findings": ":BaseResult",
    },
    "analysis.side_by_side": {
        "LOOK_ELSEWHERE": "studies.sweep",
        "NO_TOYS": "studies.variants",
        "setting_text": "sharing",
        "without_toys": "studies.variants",
    },
    "calibration.ensemble": {"ensemble_of": "analysis.ensembles", "CENTRES": "analysis.ensembles"},
    "calibration.neyman": {"calibrate": "analysis.thresholds"},
    "inference.best_fit": {"BestFit": ":Estimates"},
    "inference.minimise": {"Fits": ":Minima"},
    "studies.compare": {"Comparison": ":ScenarioComparison"},
    "studies.combine": {"Part": "studies.combine.findings:Member"},
    "studies.forecast": {
        **dict.fromkeys(["CurvePoint", "Target"], "studies.forecast.curve"),
        **dict.fromkeys(["INSTRUMENTS", "HOURS_RANGE"], "studies.forecast.plan"),
    },
    "studies.systematics.budget": dict.fromkeys(
        ["EFFECTS", "SystematicsOptions"], "studies.systematics.options"
    ),
    "studies.diagnostics": {"ExcessMap": ":BinnedExcess"},
    "studies.linearity": {"Response": ":StraightLine"},
    "studies.peaks": {"Comparison": "studies.peaks.comparison:BandPair"},
    "studies.variants": {"PAPER": "data.published", "energy_text": "formatting"},
    "analysis.loading": {"inject": "analysis.resolve"},
    "analysis.measurement": {"Fitted": ":ScenarioFit", "OrderFit": ":OrderProfile"},
    "analysis.resolve": {"fill_interpretation": "analysis.defaults"},
    "data.readers.column_selection": {"Choice": ":SelectedColumns"},
    "data.readers.data_store": {"Catalogue": ":DataStore"},
    "data.readers.event_table": {"Table": ":EventTable"},
    "ui.shared_state": {"House": ":SharedState"},
    "ui.views.calibration": {"calibration": "ui.views.studies"},
    "ui.views.what_if": {"what_if": "ui.views.studies"},
}
"""Present module → released name → "module", "module:name" or ":name" where it is now."""

_PREFIX = "liv_dashboard."


class _Moved:
    """Puts the present module under the released name."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = import_module(_PREFIX + present)


class _WithReleasedNames(SourceFileLoader):
    """Loads a module as usual, and has it look up the names that it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        own = self.name.removeprefix(_PREFIX)

        def look_up(name: str) -> Any:
            if name not in RENAMED[own]:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            home, _, present = RENAMED[own][name].partition(":")
            return attrgetter(present or name)(import_module(_PREFIX + (home or own)))

        vars(module)["__getattr__"] = look_up


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if not name.startswith(_PREFIX):
            return None
        if name.removeprefix(_PREFIX) in MOVED:
            return ModuleSpec(name, _Moved())  # type: ignore[arg-type]
        spec = name.removeprefix(_PREFIX) in RENAMED and PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _WithReleasedNames(name, spec.origin)
        return spec or None


def install() -> None:
    """Have `import` consult the two tables."""
    sys.meta_path.insert(0, _Finder())
