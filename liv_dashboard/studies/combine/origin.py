"""The paper's test of where a delay arises, with pulsars of different distance over period.

Propagation shifts each pulsar's phase in proportion to d/P. A delay in the pulsar goes with its
period, and so is taken as one shift in turns for all. Both have one parameter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from liv_dashboard.analysis.measurement import ScenarioFit
from liv_dashboard.analysis.result import DISCOVERY
from liv_dashboard.physics.delay import ORDERS
from liv_dashboard.studies.columns import Column, Listing, order_text, record
from liv_dashboard.studies.joint import DISAGREEMENT, TENSION, Joint, join

_LEAST_RATIO = 1.3
"""Distances are uncertain by a quarter or so, so d/P must differ by more than that."""
_VERDICTS = {
    "no delay": "The data need no {order} delay, so they do not show where one would arise.",
    "neither": "The {order} delays fit neither propagation nor one shift in phase, so each "
    "pulsar has its own.",
    "undecided": "The data do not tell whether the {order} delay arises on the way or in the "
    "pulsars.",
    "intrinsic": "The data prefer a {order} delay in the pulsars themselves to one on the way.",
    "propagation": "The data prefer a {order} delay that grows with distance over period to one "
    "shift in phase. Drifts that differ between the pulsars can still mimic that.",
}
_COLUMNS = [
    Column("order", "Hypothesis", order_text),
    Column("no_delay", "No delay", "{:.1f}".format),
    Column("propagation", "On the way: one λ", "{:.1f}".format),
    Column("intrinsic", "In the pulsars: one shift in phase", "{:.1f}".format),
    Column("prefers"),
    Column("verdict"),
]


@dataclass(frozen=True)
class Origin:
    """Each hypothesis's −2 ln L, above that of a free delay for each data set."""

    order: int
    no_delay: float
    propagation: float
    intrinsic: float
    prefers: str
    """One of "no delay", "neither", "undecided", "intrinsic" and "propagation"."""

    @property
    def significance(self) -> float:
        """Of the better of the two delays, against none."""
        return math.sqrt(max(self.no_delay - min(self.propagation, self.intrinsic), 0))

    @property
    def verdict(self) -> str:
        """What the data prefer, as a sentence."""
        return _VERDICTS[self.prefers].format(order=ORDERS[self.order])

    def to_dict(self) -> dict[str, Any]:
        """As in `liv-dashboard combine --json`."""
        return record(_COLUMNS, self)


def origin(fits: Sequence[ScenarioFit], order: int, joint: Joint) -> Origin | None:
    """The test on the parts of a `joint` profile. None if their d/P are alike."""
    fits = [fits[index] for index in joint.parts]
    levers = [fitted.setup.delay(order).coefficient for fitted in fits]
    if max(levers) < _LEAST_RATIO * min(levers):
        return None
    # At one distance and period, one λ is one shift in phase.
    place = {name: getattr(fits[0].setup.scenario, name) for name in ("distance", "period")}
    moved = [replace(f.setup, scenario=f.setup.scenario.but(**place)) for f in fits]
    alike = [replace(f, setup=setup) for f, setup in zip(fits, moved, strict=True)]
    own = join(alike, order)
    assert own is not None
    better, none = min(joint, own, key=lambda one: one.cost), joint.total.at_zero
    if (better.apart or 0) > DISAGREEMENT:
        prefers = "neither"
    elif none - better.cost < DISCOVERY**2 and (joint.apart or 0) <= DISAGREEMENT:
        prefers = "no delay"
    elif abs(joint.cost - own.cost) < TENSION**2:
        prefers = "undecided"
    else:
        prefers = "intrinsic" if better is own else "propagation"
    return Origin(order, float(none), joint.cost, own.cost, prefers)


def origin_listing(origins: Sequence[Origin]) -> Listing:
    """The hypotheses side by side, with the verdicts."""
    meaning = (
        "Each figure is −2 ln L above that of a free delay for each data set, so lower is better. "
        "Any own drift in log E stays free throughout. The distances are taken as exact."
    )
    notes = [*(found.verdict for found in origins), meaning]
    return Listing("Where a delay arises", _COLUMNS, origins, notes, across=True)
