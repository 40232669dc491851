"""Expected limits from future observations of a pulsar, against the observing time."""

from liv_dashboard.studies.forecast.curve import hours_needed
from liv_dashboard.studies.forecast.plan import ForecastOptions, expected_fit
from liv_dashboard.studies.forecast.study import CURVE_HOURS, Forecast, forecast
from liv_dashboard.studies.study import Study

__all__ = ["CURVE_HOURS", "Forecast", "ForecastOptions", "expected_fit", "forecast", "hours_needed"]

STUDY = Study(
    "forecast",
    forecast,
    ForecastOptions,
    title="Forecast",
    intro="The limits to expect from more observing time, or from a larger telescope.",
    tab="Calibration",
    position=4,
)
