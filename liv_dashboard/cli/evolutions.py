"""Compare the profiles and limits of the three pulse evolution models."""

import argparse

from liv_dashboard.findings import Findings
from liv_dashboard.plots.evolutions import charts
from liv_dashboard.scenario import Scenario
from liv_dashboard.studies.evolutions import compare_evolutions

CHARTS = charts


def run(scenario: Scenario, args: argparse.Namespace) -> Findings:
    return compare_evolutions(scenario)
