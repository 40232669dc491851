"""The page's own work for the worker processes. Nothing here imports Panel."""

from liv_dashboard import analysis
from liv_dashboard.measurement import Measurement, fit
from liv_dashboard.scenario import Scenario
from liv_dashboard.thresholds import Thresholds


def measure(scenario: Scenario) -> Measurement:
    """The slow half of the analysis."""
    return fit(scenario).measurement


def calibrate(scenario: Scenario) -> Thresholds:
    """The thresholds that toys give."""
    return analysis.thresholds_for(fit(scenario), workers=1)
