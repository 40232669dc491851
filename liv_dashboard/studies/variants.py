"""Fits within a study: variants of a scenario, each with the limits that it has on its own."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from liv_dashboard.analysis import loading
from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.limits import OrderResult
from liv_dashboard.analysis.measurement import ScenarioFit, fit, fit_setup
from liv_dashboard.analysis.pipeline import thresholds_for
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.analysis.result import Result
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.analysis.settings import Switch
from liv_dashboard.analysis.thresholds import CALIBRATING, MONTE_CARLO, REMEDY
from liv_dashboard.data.light_curves import NEEDS_PHOTONS
from liv_dashboard.errors import InputError
from liv_dashboard.inference.model import Model
from liv_dashboard.runtime import progress

T = TypeVar("T")
NO_TOYS = Caveat("The asymptotic threshold is used in place of toys.", Kind.THRESHOLD)
PREVIEW = "They are a preview, until the toys have run."
_EACH = f"Each limit with an error is calibrated with toys of its own fit. {MONTE_CARLO}"


@dataclass(frozen=True, eq=False)
class Variant:
    """One of a study's analyses: its result, or the reason for none."""

    name: str
    value: Any
    """What sets it apart from the others."""
    result: Result | None
    error: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of its result, or the reason for none."""
        return self.result.warnings if self.result else (Caveat(self.error or "", Kind.NO_LIMIT),)


def orders_of(row: Any) -> Sequence[OrderResult] | None:
    """Both orders of a row's `result`, for `result_columns`."""
    return row.result and row.result.orders


def result_of(fitted: ScenarioFit) -> Result:
    """The limits that `analyse` gives for one of a study's fits."""
    return interpret(fitted.measurement, thresholds=thresholds_for(fitted))


def preview_of(fitted: ScenarioFit, why: str = PREVIEW) -> Result:
    """`result_of` where that takes no toys, and otherwise nominal limits that say `why`."""
    scenario = fitted.setup.scenario
    if scenario.threshold != "toys":
        return result_of(fitted)
    nominal = interpret(fitted.measurement, scenario.but(threshold=None))
    preview = nominal.as_preview(nominal.threshold_note.replace(REMEDY, why))
    return replace(preview, source=fitted.measurement.source)


def all_calibrated(results: Iterable[Result | None]) -> bool:
    """Whether there are limits among the results, and all are calibrated."""
    fitted = [r for r in results if r and any(order.profile is not None for order in r.orders)]
    return bool(fitted) and all(result.calibrated for result in fitted)


def threshold_note_of(results: Iterable[Result | None]) -> str:
    """One note for results that were asked for the same threshold."""
    notes = (_EACH if r.calibrated else r.threshold_note for r in results if r)
    return " ".join(dict.fromkeys(s for note in notes for s in re.split(r"(?<=\.) ", note)))


def run_variants(
    task: str,
    named: Sequence[tuple[str, Any]],
    fit_at: Callable[[Any], ScenarioFit],
    findings: Callable[[tuple[Variant, ...]], T],
) -> T:
    """Fit variants in turn, then calibrate those that ask for toys. Each step goes out as progress.

    Args:
        task: What the progress calls the work.
        named: Each variant's name and value.
        fit_at: Fits a value. A variant that it refuses keeps its place, with the reason.
        findings: Makes the study's result of the finished variants.
    """
    done: list[Variant] = []
    waiting: dict[int, ScenarioFit] = {}
    for name, value in named:
        progress.report(task, len(done), len(named), findings(tuple(done)))
        with progress.muted():
            try:
                fitted = fit_at(value)
                done.append(Variant(name, value, preview_of(fitted)))
            except InputError as error:
                done.append(Variant(name, value, None, str(error)))
                continue
        if fitted.setup.scenario.threshold == "toys":
            waiting[len(done) - 1] = fitted
    for step, (index, fitted) in enumerate(waiting.items()):
        with progress.holding(CALIBRATING, step, len(waiting), findings(tuple(done))):
            try:
                done[index] = replace(done[index], result=result_of(fitted))
            except InputError as error:
                done[index] = replace(done[index], result=None, error=str(error))
    return findings(tuple(done))


def base_fit(scenario: Scenario) -> ScenarioFit:
    """The scenario's own fit with the fast likelihood, as an inner step."""
    with progress.muted():
        return fit(scenario.but(exact=False))


def altered_fit(setup: Setup) -> ScenarioFit:
    """The fit of an altered set-up. It leaves the recent fits, which the page shows, alone."""
    with progress.muted():
        return fit_setup(setup)


def base_warnings(scenario: Scenario, setup: Setup) -> tuple[str, ...]:
    """What reading the data gave to warn of, and a word if `exact` was set aside."""
    if scenario.exact:
        return *setup.warnings, Caveat(
            "This study takes many fits, so it uses the fast likelihood.", Kind.SETTINGS
        )
    return setup.warnings


def without_toys(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """For released scripts: the scenario without a calibration, and a warning if it had one."""
    if scenario.threshold == "toys":
        return scenario.but(threshold="asymptotic"), (NO_TOYS,)
    return scenario, ()


def one_peak(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario with a single peak in place of a mixture, and a warning if that changed it."""
    if loading.load(scenario).bands:
        raise InputError(NEEDS_PHOTONS, "dataset")
    if not Model(scenario.shape).whole_pulse:
        return scenario, ()
    single = scenario.single_peak("gaussian")
    where = "the ON window" if single.on else "the default ON window"
    text = f"This study describes single peaks, so it fits a Gaussian in {where}, not the mixture."
    return single, (Caveat(text, Kind.SETTINGS),)


def expectation(scenario: Scenario) -> Scenario:
    """The stand-in without noise. It is never blinded, since its fit would be the hidden delay."""
    return scenario.but(seed="expected", blind=None)


def on_expected_data() -> Switch:
    """The option `expected`."""
    doc = "Use the stand-in's expectation, without noise. One noisy sample can mislead."
    return Switch(False, label="On the expected data", doc=doc)
