"""The flags that the commands with toys share."""

import argparse
from typing import Any

from liv_dashboard.calibration.ensemble import CENTRES
from liv_dashboard.calibration.injection import Values
from liv_dashboard.physics.delay import ORDERS


def add_execution(parser: argparse.ArgumentParser, default: int, what: str) -> None:
    """Add the number of toys, where they run and where they are saved."""
    parser.add_argument("-n", type=int, default=default, help=f"{what} (default: {default})")
    parser.add_argument(
        "--workers", type=int, metavar="K", help="local processes (default: one a core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--out", metavar="FILE", help="save toys as they finish; the same command resumes"
    )


def execution(args: argparse.Namespace) -> dict[str, Any]:
    """Those flags as a study's options."""
    return {name: getattr(args, name) for name in ("n", "workers", "scheduler", "out")}


def add_centre(parser: argparse.ArgumentParser) -> None:
    """Add what the true pulses are drawn around."""
    parser.add_argument(
        "--centre",
        choices=CENTRES,
        default="fit",
        help="draw the true pulse around the scenario's fit (default) or the paper's values",
    )


def add_values(parser: argparse.ArgumentParser) -> None:
    """Add the values of λ to inject."""
    for name in ORDERS.values():
        parser.add_argument(
            f"--{name}", type=float, nargs="+", metavar="LAMBDA", help=f"{name} λ to inject"
        )


def values(args: argparse.Namespace) -> Values | None:
    """The values of λ by order, or None if none were given."""
    given = {order: getattr(args, name) for order, name in ORDERS.items()}
    return {order: found for order, found in given.items() if found} or None
