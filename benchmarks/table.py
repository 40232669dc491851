"""One line of the benchmark table, and the stopwatch that all benchmarks use."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """What was measured, the figure, the target, and whether it is met (None for no target)."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
