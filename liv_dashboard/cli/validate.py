"""Put the paper's published figures beside ours."""

import argparse

from liv_dashboard.findings import Findings
from liv_dashboard.scenario import Scenario
from liv_dashboard.studies.validation import validate


def run(scenario: Scenario, args: argparse.Namespace) -> Findings:
    return validate(scenario)
