"""The systematic budget, computed by varying the scenario and fitting it again."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.measurement import ScenarioFit
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.analysis.result import DISCOVERY
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.analysis.side_by_side import LIMITS
from liv_dashboard.analysis.thresholds import Thresholds, fixed_thresholds
from liv_dashboard.data.light_curves import LightCurves
from liv_dashboard.errors import InputError
from liv_dashboard.physics.delay import ORDERS
from liv_dashboard.runtime import progress
from liv_dashboard.runtime.runners import map_unordered
from liv_dashboard.studies.systematics import variations
from liv_dashboard.studies.systematics.budget import Budget, Effect, Repeated
from liv_dashboard.studies.systematics.effects import Baseline, profiled
from liv_dashboard.studies.systematics.noise import Counts
from liv_dashboard.studies.systematics.options import SystematicsOptions, effects_of
from liv_dashboard.studies.variants import altered_fit, base_fit, base_warnings, result_of

_REPEATING = "Repeating the budget on toys"
_STREAM = 4
"""Keeps the toys' random numbers apart from those of the stand-in and of other toys."""


def systematics(scenario: Scenario, options: SystematicsOptions | None = None) -> Budget:
    """Vary each effect that is switched on and applies. Unfinished budgets go out as progress.

    Args:
        scenario: The data and the settings.
        options: The effects and their sizes. The default counts every effect, and then
            repeats the budget on the expected data and on toys.
    """
    fitted = base_fit(scenario)
    fitted.require_scan()
    options = (options or SystematicsOptions()).filled(fitted.setup)
    with progress.translated(lambda _: None):  # a threshold from toys is calibrated here
        result = result_of(fitted)
    if not any(limit.gev for order in result.orders for limit in order.limits.values()):
        raise InputError("This scenario sets no limit, so there is no budget of effects on one.")
    # Toys calibrate one fit of one sample. On any other their thresholds mean nothing.
    unvaried = scenario.but(threshold=None) if result.calibrated else scenario
    nominal = interpret(fitted.measurement, unvaried)
    base, names = Baseline(fitted, nominal, options), effects_of(result.source)
    repeat = _Repeat(fixed_thresholds(nominal.source.settings), options)
    expected = cache(lambda: repeat.on(_expected_setup(fitted)))

    def counted(name: str) -> Effect:
        if not (base.effect(name).noisy and options.sizes == "expected"):
            return base.effect(name)
        if not any(map(expected().sets, ORDERS)):
            raise InputError(
                "The expected data set no limit. Let the observed sizes count.", "sizes"
            )
        effect = expected().effect(name)
        if effect.note == base.effect(name).note:
            return effect
        return replace(effect, note=f"{effect.note} That is on the expected data.")

    def so_far(found: Sequence[Effect] | None, **repeated: Any) -> Budget:
        effects = dict(zip(names, found or (), strict=False))
        finished = len(effects) == len(names)
        budget = Budget(
            result.source,
            effects,
            {(n, side): result.orders[n - 1].flagged(side) for n, side in LIMITS},
            profiled(Baseline(fitted, result, options)) if finished else None,
            result.threshold_note,
            (*base_warnings(scenario, fitted.setup), *result.warnings),
            result.calibrated,
            poor_fits=tuple(order.order for order in result.orders if order.poor_fit),
            options=options,
            **repeated,
        )
        return replace(budget, warnings=(*budget.warnings, *budget.own_warnings))

    with progress.translated(so_far):
        effects = progress.collect("Varying the systematic effects", counted, names)
    noisy = [name for name in names if base.effect(name).noisy]
    if not noisy or not (options.toys or options.sizes == "expected"):
        return so_far(effects)
    progress.report(_REPEATING, 0, options.toys, so_far(effects))
    with progress.muted():
        sizes = {"observed": base.sizes(noisy), "expected": expected().sizes(noisy)}
    budget, toys = so_far(effects, **sizes), {}
    progress.report(_REPEATING, 0, options.toys, budget)
    setup, seed = expected().setup, fitted.setup.scenario.seed
    counts = setup if setup.dataset.bands else variations.with_store(setup, Counts.of(setup))
    draw = partial(repeat.of_toy, noisy, counts, 0 if seed == "expected" else seed)
    with closing(map_unordered(draw, range(options.toys), options.workers)) as made:
        for index, found in made:
            toys[index] = found
            budget = so_far(effects, toys=tuple(toys[k] for k in sorted(toys)), **sizes)
            progress.report(_REPEATING, len(toys), options.toys, budget)
    return budget


def _expected_setup(fitted: ScenarioFit) -> Setup:
    """A delay that the data show is part of the truth, and not noise, unless it is hidden."""
    profile = fitted.require_scan().profile(1)
    shown = profile.at_zero - profile.minimum()[1] > DISCOVERY**2
    return variations.expected_setup(fitted, shown and not fitted.setup.scenario.blind)


@dataclass(frozen=True, eq=False)
class _Repeat:
    """The budget on other data, at the same thresholds. It travels to the workers."""

    thresholds: Thresholds
    options: SystematicsOptions

    def on(self, setup: Setup) -> Baseline:
        fitted = altered_fit(setup)
        result = interpret(fitted.measurement, thresholds=self.thresholds)
        return Baseline(fitted, result, self.options)

    def of_toy(
        self, names: Sequence[str], expected: Setup, seed: int, index: int
    ) -> tuple[int, Repeated]:
        counts, rng = expected.dataset.store, np.random.default_rng([seed, _STREAM, index])
        assert isinstance(counts, Counts | LightCurves)
        try:
            with progress.muted():
                return index, self.on(variations.with_store(expected, counts.drawn(rng))).sizes(
                    names
                )
        except InputError:  # a window came out empty, so this toy sets no limit
            return index, {}
