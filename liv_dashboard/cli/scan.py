"""Profile the cutoff, the transition energy or the asymmetry, without a delay."""

import argparse

from liv_dashboard.findings import Findings
from liv_dashboard.plots.scans import charts
from liv_dashboard.scenario import Scenario
from liv_dashboard.studies.scans import PARAMETERS, scan_parameter

CHARTS = charts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parameter", choices=list(PARAMETERS), help="what to scan")


def run(scenario: Scenario, args: argparse.Namespace) -> Findings:
    return scan_parameter(scenario, args.parameter)
