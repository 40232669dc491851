"""The steps of a combination: read, fit, sum, calibrate, and vary the systematic effects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, TypeVar

from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.measurement import ScenarioFit, fit
from liv_dashboard.analysis.pipeline import thresholds_for
from liv_dashboard.analysis.resolve import Setup, resolve
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.analysis.side_by_side import (
    LIMITS,
    scale,
)
from liv_dashboard.analysis.thresholds import (
    CALIBRATING,
    MONTE_CARLO,
    REMEDY,
    Thresholds,
    calibrate_sum,
    fixed_thresholds,
)
from liv_dashboard.errors import InputError
from liv_dashboard.physics.delay import ORDERS
from liv_dashboard.runtime import progress
from liv_dashboard.studies.combine.findings import Combination, CombineOptions
from liv_dashboard.studies.combine.origin import origin
from liv_dashboard.studies.combine.summing import summed
from liv_dashboard.studies.joint import Joint, join
from liv_dashboard.studies.overlap import share_photons
from liv_dashboard.studies.systematics import Budget, systematics
from liv_dashboard.studies.systematics.combined import combined_totals
from liv_dashboard.studies.variants import PREVIEW, preview_of, result_of

T = TypeVar("T")


def combine(
    scenarios: Sequence[Scenario],
    names: Sequence[str] | None = None,
    options: CombineOptions | None = None,
) -> Combination:
    """Sum the profiles of scenarios without shared photons, each with its own parameters.

    Args:
        scenarios: Two or more.
        names: What tells them apart, where their pulsars do not. The default numbers them.
        options: Whether to add systematics, and how. The default leaves them out.
    """
    options = options or CombineOptions()
    if len(scenarios) < 2:
        raise InputError("A combination needs at least two scenarios. Give another.")
    names = [f"Data set {k + 1}" for k in range(len(scenarios))] if names is None else names
    if len(names) != len(scenarios):
        raise InputError(f"There are {len(names)} names for {len(scenarios)} scenarios.")
    setups = _for_each("Reading the data sets", resolve, names, scenarios)
    _refuse_shared_photons(names, setups)
    common, warnings = _common_settings(setups)
    fits = _for_each("Fitting the data sets", fit, names, [s.but(**common) for s in scenarios])
    progress.report("Summing the profiles", 0, 1)
    joints = {order: join(fits, order) for order in ORDERS}
    # Each data set has its own hidden delay, so comparing blinded ones means nothing.
    compared = {} if any(scenario.blind for scenario in scenarios) else joints
    origins = tuple(filter(None, (origin(fits, n, one) for n, one in compared.items() if one)))

    results = list(map(preview_of, fits))

    def findings(thresholds: Thresholds) -> Combination:
        found = summed(names, results, joints, origins, thresholds)
        return replace(found, warnings=(*warnings, *found.warnings), options=options)

    if common["threshold"] == "toys":
        nominal = fixed_thresholds({"threshold": "asymptotic"})
        preview = findings(replace(nominal, note=nominal.note.replace(REMEDY, PREVIEW)))
        with progress.holding(CALIBRATING, 0, len(fits) + 1, preview):
            thresholds = _from_joint_toys(joints, fits, nominal)
        for k, fitted in enumerate(fits):
            with progress.holding(CALIBRATING, k + 1, len(fits) + 1, findings(thresholds)):
                results[k] = result_of(fitted)
    else:
        thresholds = fixed_thresholds({**common, "dataset": None})
    found = findings(thresholds)
    return _with_systematics(found, fits, joints) if options.systematics else found


def _with_systematics(
    found: Combination, fits: Sequence[ScenarioFit], joints: Mapping[int, Joint | None]
) -> Combination:
    setups, budgets = [fitted.setup for fitted in fits], list[tuple[str, Budget | None]]()
    sizes = min(found.options.filled(setup).sizes for setup in setups)  # "expected" if any is
    options = found.options.but(sizes=sizes, vary_drift=found.options.vary_drift is not False)
    for part, setup in zip(found.parts, setups, strict=True):
        limited = any(scale(part.result, *limit) for limit in LIMITS)
        with progress.holding("Varying the systematic effects", len(budgets), len(fits), found):
            try:
                budget = systematics(setup.scenario, options.for_totals()) if limited else None
            except InputError as error:
                raise InputError(f"{part.title}: {error}") from None
        budgets.append((part.title, budget))
    sums = [(joints[result.order], result) for result in found.orders]
    totals = combined_totals(setups, budgets, sums, options)
    said = *found.warnings, *totals.warnings
    return replace(found, totals=totals, warnings=said, options=options)


def _from_joint_toys(
    joints: Mapping[int, Joint | None], fits: Sequence[ScenarioFit], nominal: Thresholds
) -> Thresholds:
    """Each order's sum is calibrated by itself. An order without a pulse has nothing to set."""
    scenarios = [fitted.setup.scenario for fitted in fits]
    found = [calibrate_sum(joint.scans, scenarios) for joint in joints.values() if joint]
    if not found:
        return thresholds_for(fits[0])
    return Thresholds(
        {**nominal.curves, **{n: curve for one in found for n, curve in one.curves.items()}},
        "".join(one.note.removesuffix(MONTE_CARLO) for one in found)
        + f"They are the sum's, and each data set alone has its own. {MONTE_CARLO}",
        tuple(warning for one in found for warning in one.warnings),
        True,
        {limit: error for one in found for limit, error in one.errors.items()},
    )


def _for_each(
    task: str, step: Callable[[Scenario], T], names: Sequence[str], scenarios: Sequence[Scenario]
) -> list[T]:
    """Take a step for each scenario. A refusal names the scenario."""
    done: list[T] = []
    for name, scenario in zip(names, scenarios, strict=True):
        progress.report(task, len(done), len(names))
        try:
            with progress.muted():
                done.append(step(scenario))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return done


def _refuse_shared_photons(names: Sequence[str], setups: Sequence[Setup]) -> None:
    for (first, a), (second, b) in combinations(zip(names, setups, strict=True), 2):
        if share_photons(a, b):
            raise InputError(
                f"{first} and {second} use the same photons, in their ON or OFF windows. Counting "
                "them twice would make the limits too strong. Give them separate data, energy "
                "ranges that do not overlap, or ON and OFF windows of their own."
            )


def _common_settings(setups: Sequence[Setup]) -> tuple[dict[str, Any], list[str]]:
    """The threshold and the search: the scenarios' own if they agree."""
    common = {"threshold": "asymptotic", "search": "global"}
    warnings: list[str] = []
    for name, fallback in common.items():
        values = {getattr(setup.scenario, name) for setup in setups}
        if len(values) == 1:
            common[name] = values.pop()
        else:
            warnings.append(
                Caveat(
                    f"The scenarios differ in their {name}, so all use the {fallback} one.",
                    Kind.SETTINGS,
                )
            )
    return common, warnings
