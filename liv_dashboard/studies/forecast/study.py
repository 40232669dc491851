"""A forecast's fits, and its tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.findings import Source, Table
from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.pipeline import thresholds_for
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.analysis.result import Result
from liv_dashboard.analysis.scenario import STAND_IN, Scenario
from liv_dashboard.analysis.side_by_side import LIMITS, STATISTICAL, by_limit
from liv_dashboard.data.published import MAGIC, OTHER_LIMITS
from liv_dashboard.data.recipe import RECIPE
from liv_dashboard.formatting import MISSING, gev, plain, scientific
from liv_dashboard.physics.delay import ORDERS, SIDES
from liv_dashboard.runtime import progress
from liv_dashboard.studies.columns import (
    Column,
    Listing,
    limit_columns,
)
from liv_dashboard.studies.forecast.curve import (
    Band,
    CurvePoint,
    Target,
    curve_point,
    published_targets,
    wanted_targets,
)
from liv_dashboard.studies.forecast.plan import INSTRUMENTS, ForecastOptions, Plan, hours_text
from liv_dashboard.studies.study import Part, StudyFindings

CURVE_HOURS = (100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0, 10_000.0, 20_000.0)
RUNNING = "Forecasting"
_SHORTER = (50.0, 20.0, 10.0, 5.0, 2.0, 1.0)
"""The curve goes on to these times for as long as it stays above a published limit."""
_BAND = "68% of observations"
_BAND_NOTE = (
    "These are the limits on the expected data set. The band is what a fluctuation of 1σ either "
    "way makes of them. With a faint pulse, real limits scatter more."
)


@dataclass(frozen=True, eq=False)
class Forecast(StudyFindings):
    """The analysis of one expected data set, and the curve against the observing time."""

    result: Result
    instrument: str
    hours: float
    on_curve: bool
    """False for the stand-in's own mix of mono and stereo, since the curve is all in stereo."""
    curve: tuple[CurvePoint, ...]
    finished: bool
    warnings: tuple[str, ...]

    @property
    def source(self) -> Source:
        """What it was made from."""
        return self.result.source

    @property
    def targets(self) -> list[Target]:
        """The hours for the wanted limit and each published one, once the curve is finished."""
        if not self.finished:
            return []
        published = published_targets(self.curve, (MAGIC, *OTHER_LIMITS))
        return [*wanted_targets(self.curve, self.options), *published]

    def report(self) -> Iterator[Part]:
        bands = curve_point(self.hours, self.result).bands
        yield self.result.to_dict() | {"warnings": self.warnings, "curve": []}
        yield {"band_gev": _by_limit(bands)}
        needed = [
            plain(t) | {"order": ORDERS[t.order], "side": SIDES[t.side]} for t in self.targets
        ]
        yield {"instrument": self.instrument, "hours": self.hours, "hours_needed": needed}
        limits = self.result.limit_table()
        header = [limits.header[0], "Forecast", _BAND, *limits.header[2:]]
        cells = (_band_text(bands.get(key)) for key in LIMITS)
        rows = [[*row[:2], cell, *row[2:]] for row, cell in zip(limits.rows, cells, strict=True)]
        title = f"Expected {limits.title.lower()}, after {hours_text(self.hours)} h"
        yield Table(title, header, rows, [_BAND_NOTE, *limits.notes])
        if self.finished:
            yield self._target_table()
        if self.curve:
            columns = [Column("hours", "Hours", hours_text), Column("significance")]
            columns += limit_columns(lambda point, order, side: point.flagged[order, side])
            columns += [Column("band_gev", value=lambda point: _by_limit(point.bands))]
            notes = [self.result.threshold_note, STATISTICAL]
            yield Listing("Expected limits against time", columns, self.curve, notes, "curve")

    def _target_table(self) -> Table:
        cells: dict[str, dict[tuple[int, int], str]] = {}
        for target in self.targets:
            text = f"not within {hours_text(self.curve[-1].hours)}"
            if target.hours is not None:
                text = f"{'at most ' * target.at_most}{hours_text(float(f'{target.hours:.2g}'))}"
            label = f"{target.label}{' (quoted)' * target.quoted}"
            cells.setdefault(label, {})[target.order, target.side] = text
        rows = [[label, *(row.get(c, MISSING) for c in LIMITS)] for label, row in cells.items()]
        note = "The forecast is statistical only, as are the MAGIC limits that it is held against."
        notes = [note, *self.result.threshold_notes]
        return Table("Hours needed to reach a limit", ["Limit", *LIMITS.values()], rows, notes)


def forecast(
    scenario: Scenario,
    hours: float | None = None,
    instrument: str | Path = "magic",
    *,
    curve: bool = True,
    workers: int | None = None,
    source: str | Path | None = None,
    target: float | None = None,
    target_order: int = 1,
) -> Forecast:
    """The limits on the data that are expected from a future observation.

    Args:
        scenario: The settings. Its data set must be the stand-in.
        hours: The time in stereo, in hours. None takes the stand-in's own observation.
        instrument: "magic", "cta" for the paper's tenfold CTA, or a response file with background
            rates.
        curve: Whether to add the limits against time, and the hours needed for each published
            limit.
        workers: The number of processes, which matters only for `threshold="toys"`.
        source: A TOML file with a pulsar's spectrum and pulse, or the JSON of a fit with a
            response. By default the simulated Crab.
        target: A limit in GeV, for which to give the hours needed. It adds the curve.
        target_order: 1 if that is a linear limit, and 2 if a quadratic one.
    """
    options = ForecastOptions(instrument, hours, curve, workers, source, target, target_order)
    instrument, hours = options.instrument, options.hours
    curve = options.curve or options.target is not None
    plan = Plan.of(scenario, options)
    setup, present, future = plan.setup, plan.present, plan.future
    progress.report(RUNNING, 0, len(CURVE_HOURS))
    fitted = plan.fit(present)
    thresholds = thresholds_for(fitted, options.workers)
    result = interpret(fitted.measurement, thresholds=thresholds)
    unwarned = (curve or (hours, instrument) != (None, "magic")) and not thresholds.warnings
    warnings = [*result.warnings, *_caveats(setup, unwarned)]
    on_curve = hours is not None or instrument not in INSTRUMENTS
    points = {present.hours: curve_point(present.hours, result)} if on_curve and curve else {}

    def so_far(finished: bool = False) -> Forecast:
        found = tuple(points[time] for time in sorted(points))
        said = *warnings, *_drift_warnings(found, setup.scenario)
        return Forecast(
            result, present.name, present.hours, on_curve, found, finished, said, options=options
        )

    def add(time: float, left: int) -> None:
        if not any(math.isclose(time, known, rel_tol=0.01) for known in points):
            progress.report(RUNNING, len(points), len(points) + left, so_far())
            measurement = plan.fit(future.observing(time)).measurement
            points[time] = curve_point(time, interpret(measurement, thresholds=thresholds))
            if any(fit.failed for fit in measurement.fits.values()):
                warnings.append(
                    Caveat(
                        f"At {hours_text(time)} h some fits did not converge, so that point of the "
                        "curve may be too high.",
                        Kind.CONVERGENCE,
                    )
                )

    if not curve:
        return so_far()
    for done, time in enumerate(CURVE_HOURS):
        add(time, len(CURVE_HOURS) - done + 2)
    for time in _SHORTER:
        has_limit = any(points[min(points)].limits.values())
        if has_limit and any(t.at_most for t in so_far(True).targets):
            add(time, 3)
    # The curve bends most near MAGIC's own limits, so they and the wanted one get more points.
    near = [*wanted_targets(so_far().curve, options), *published_targets(so_far().curve, [MAGIC])]
    crossings = {float(f"{t.hours:.2g}") for t in near if t.hours}
    for done, time in enumerate(sorted(crossings)):
        add(time, len(crossings) - done)
    return so_far(True)


def _by_limit(bands: Mapping[tuple[int, int], Band]) -> dict[str, Any]:
    return by_limit(lambda order, side: bands.get((order, side)))


def _band_text(band: Band | None) -> str:
    if not (band and band[1]):
        return MISSING
    return f"{scientific(band[0]) if band[0] else 'no limit'} to {gev(band[1])}"


def _caveats(setup: Setup, other_observation: bool) -> Iterator[str]:
    s = setup.scenario
    if s.threshold == "published" and other_observation:
        yield Caveat(
            "The published thresholds were calibrated for the paper's own observation, and "
            "may cover less for another time or instrument.",
            Kind.THRESHOLD,
        )
    if s.threshold == "toys":
        yield Caveat(
            "The whole curve uses the thresholds that were calibrated for this observing time.",
            Kind.THRESHOLD,
        )
    if s.dataset != STAND_IN:
        return
    if not setup.model.true_min:
        yield Caveat(
            f"The Crab's power law was measured from {RECIPE['true_min']:g} GeV up, and is "
            "extrapolated below that.",
            Kind.MODEL,
        )
    transition = RECIPE["p2"]["transition"]
    if s.e_min < transition and not len(setup.model.transitions(s.e_min)):
        yield Caveat(
            f"The stand-in's pulse shifts at {transition:g} GeV, which this model takes for a "
            "delay. From so low an energy, use evolution 3.",
            Kind.MODEL,
        )


def _drift_warnings(curve: Sequence[CurvePoint], s: Scenario) -> Iterator[str]:
    drifting = [point.hours for point in curve if point.significance > 1]
    if drifting and not s.inject_lambda:
        yield Caveat(
            f"From {hours_text(drifting[0])} h the fit finds a delay of more than 1σ in data "
            "that have none, because its model of the pulse is too simple. That skews the "
            "limits.",
            Kind.MODEL,
        )
