"""The page's own work for the worker processes. Nothing here imports Panel."""

import gzip

from liv_dashboard.analysis import pipeline
from liv_dashboard.analysis.measurement import Measurement, fit
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.analysis.thresholds import Thresholds
from liv_dashboard.calibration.neyman import construct


def measure_first(scenario: Scenario) -> Measurement:
    """`measure`, after which the likelihood is compiled, whether `scenario` needs it or not."""
    measurement = measure(scenario)
    measure(Scenario())
    return measurement


def measure(scenario: Scenario) -> Measurement:
    """The slow half of the analysis."""
    return fit(scenario).measurement


def calibrate(scenario: Scenario) -> Thresholds:
    """The thresholds that toys give."""
    return pipeline.thresholds_for(fit(scenario), workers=1)


def rehearse() -> None:
    """Make a fit and a few toys, so that a worker has loaded all that a calibration needs."""
    next(construct(fit(Scenario()).require_scan(), "global", [0], [(1, 1)], workers=1))


def explorer(scenario: Scenario, experiments: int) -> bytes:
    """The explorer's HTML, compressed with gzip."""
    from liv_dashboard.export.explorer import explorer_html

    page = explorer_html(scenario, workers=1, experiments=experiments, calibrate_all=False)
    return gzip.compress(page)
