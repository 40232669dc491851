"""Limits on Lorentz invariance violation from the gamma rays of pulsars."""

from liv_dashboard.analysis import analyse
from liv_dashboard.errors import InputError
from liv_dashboard.result import Result
from liv_dashboard.scenario import Scenario
from liv_dashboard.version import __version__

__all__ = ["InputError", "Result", "Scenario", "__version__", "analyse"]
