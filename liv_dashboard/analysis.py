"""The whole analysis in one call."""

from liv_dashboard.interpretation import interpret
from liv_dashboard.measurement import fit
from liv_dashboard.result import Result
from liv_dashboard.scenario import Scenario


def analyse(scenario: Scenario | None = None) -> Result:
    """Fit both orders and set the four limits. Raises `InputError` for what cannot be analysed."""
    fitted = fit(scenario or Scenario())
    return interpret(fitted.measurement)
