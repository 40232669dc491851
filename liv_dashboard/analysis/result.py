"""The result of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from liv_dashboard.analysis.caveats import Kind, caveats
from liv_dashboard.analysis.findings import BaseResult, Source, Table, confidence, limits_title
from liv_dashboard.analysis.limits import BudgetTotals, Limit, OrderResult
from liv_dashboard.analysis.measurement import Measurement
from liv_dashboard.analysis.pulse_tables import (
    choice_table,
    components_table,
    drift_table,
    pulse_dict,
)
from liv_dashboard.analysis.scenario import STAND_IN, Scenario
from liv_dashboard.analysis.sme import Coefficients, sme_table
from liv_dashboard.data.published import MAGIC
from liv_dashboard.formatting import (
    MISSING,
    estimate_text,
    gev,
    number,
    plain,
)
from liv_dashboard.inference.goodness import POOR_FIT, Goodness
from liv_dashboard.inference.model import MIXTURE, OWN, component_of
from liv_dashboard.inference.parts import PulseParts
from liv_dashboard.physics.delay import ORDERS, SIDES

__all__ = ["Limit", "OrderResult", "Result"]

DISCOVERY = 3.0
"""A delay is flagged when √D(0) passes this."""
PUBLISHED_THRESHOLDS = (
    f"MAGIC's limits are 95% as published, with the thresholds {MAGIC['linear']['threshold']} "
    f"(linear) and {MAGIC['quadratic']['threshold']} (quadratic)."
)
EXPECTED = "The expected limit is that of the fitted pulse without a delay and without noise."
CONSTRAINED = (
    "A power-constrained limit is no stronger than a fluctuation of 1σ would make it, nor than "
    "twice the expected one."
)

PARAMETER_LABELS = {
    "delay": "delay",
    "phase": "peak phase",
    "width": "width",
    "slope": "width slope per decade",
    "phase_jump": "phase jump",
    "phase_high": "peak phase above the transition",
    "width_high": "width above the transition",
    "transition": "transition energy (GeV)",
    "asymmetry": "asymmetry",
    "leading": "leading width",
    "drift": "own drift κ (turns per decade)",
    "cutoff": "cutoff (GeV)",
    "flux": "flux at 50 GeV (TeV⁻¹ cm⁻² s⁻¹)",
    "index": "spectral index",
    "a": "pulse strength a",
    "b": "its energy slope b",
    "c": "its weight slope c",
}
_POOR_FIT_NOTE = (
    f"Poor fit: the model does not describe the light curve (p < {POOR_FIT:g}), so these limits "
    "may be biased."
)
_FLAG_NOTE = "Do not quote a limit with words in brackets as it stands. The warnings say why."


def parameter_label(name: str) -> str:
    """A fitted parameter in words, without its unit."""
    plain_name, component = component_of(name)
    label = PARAMETER_LABELS.get(plain_name, name).split(" (")[0]
    return f"{label} of component {component + 1}" if component else label


def _goodness_text(goodness: Goodness | None) -> str:
    if goodness is None or goodness.p is None:
        return MISSING
    return f"χ² = {goodness.chi2:.0f} / {goodness.ndf} (p = {number(goodness.p, 2)})"


def blinded(data: str, linear: OrderResult) -> str:
    """What can be said of `data` with a hidden delay."""
    expected = min(limit.expected_gev or 0 for limit in linear.limits.values())
    outlook = f"a linear limit of {gev(expected)}" if expected else "no linear limit"
    return f"The result is blinded. Without a delay, {data} would give {outlook}."


def no_delay(data: str, linear: OrderResult, level: str) -> str:
    """The sentence for `data` without a significant delay. `level` is what `confidence` gives."""
    limits = [linear.flagged(side) for side in SIDES]
    if not all(limit.gev for limit in limits):
        return f"No significant delay in {data}, but they are too weak to set every limit."
    # It holds for both signs, so a flag on either limit puts it in doubt, but for the other's luck.
    weaker, stronger = sorted(limits, key=lambda limit: limit.gev or 0)
    flags = dict.fromkeys([*weaker.flags, *(k for k in stronger.flags if k != Kind.LUCKY)])
    if Kind.BOUND in flags:
        return f"No significant delay in {data}, but their limit is set by a bound of the model."
    doubts = replace(weaker, flags=tuple(flags)).doubts
    return (
        f"No significant delay in {data}: if the speed of light changes linearly with energy, it "
        f"takes an energy scale above {gev(weaker.gev)}{level and f' ({level} confidence)'}."
    ) + (doubts and f" Do not quote that as it stands: {doubts}.")


@dataclass(frozen=True, eq=False)
class Result(BaseResult):
    """Both orders, four limits, and what they rest on."""

    source: Source
    measurement: Measurement
    linear: OrderResult
    quadratic: OrderResult
    threshold_note: str
    """Names the threshold in use, and what is known of its coverage."""
    warnings: tuple[str, ...]
    """A full sentence each. Those of the analysis are `Caveat`s, which also have a `kind`."""
    calibrated: bool = False
    """Whether the thresholds come from toys of this scenario. If not, 95% is only nominal."""
    systematics: Mapping[int, float | None] | None = None
    """A budget's totals, which `tables` then shows too."""

    @property
    def scenario(self) -> Scenario:
        """Every setting as resolved."""
        return Scenario(**self.source.settings)

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated, wholly or in part."""
        return self.source.simulated

    @property
    def orders(self) -> tuple[OrderResult, OrderResult]:
        """The linear and the quadratic result."""
        return self.linear, self.quadratic

    @property
    def parts(self) -> PulseParts | None:
        """The linear fit's components and peaks, for a mixture or with the pulsar's own drift."""
        return self.measurement.parts.get(self.source.settings["search"])

    @property
    def threshold_notes(self) -> list[str]:
        """For a table beside MAGIC's limits: our threshold and level, and theirs."""
        return [self.threshold_note, PUBLISHED_THRESHOLDS]

    @property
    def summary(self) -> str:
        """The result in a plain sentence or two."""
        data = "these simulated data" if self.simulated else "these data"
        if not self.measurement.fits:
            return f"There are too few photons in {data} for a fit, so they set no limit."
        if all(order.lambda_ is None for order in self.orders):
            return f"There is no pulse detected in {data}, so they set no limit."
        if self.source.settings["blind"]:
            return blinded(data, self.linear)
        significance = max(order.significance or 0 for order in self.orders)
        if significance > DISCOVERY:
            cause = "is most likely the pulsar's own, and not new physics"
            if self.source.settings["inject_lambda"]:
                cause = "follows a delay that was injected on purpose"
                if self.source.settings["dataset"] != STAND_IN:
                    cause = "adds a delay that was injected on purpose to any of the pulsar's own"
            return (
                f"In {data} the peak drifts with energy ({significance:.1f}σ). The drift {cause}."
            )
        if self.source.settings["inject_lambda"]:
            seen = "it" if self.source.settings["dataset"] == STAND_IN else "a drift"
            return (
                f"A delay was injected into {data}. The fit sees {seen} at {significance:.1f}σ, "
                "too little to be sure of it."
            )
        return no_delay(data, self.linear, confidence(self.source, calibrated=self.calibrated))

    def as_preview(self, threshold_note: str) -> "Result":
        """A nominal result of a scenario that asks for toys, and so without the advice to."""
        warnings = tuple(w for w in caveats(self.warnings) if w.remedy.get("threshold") != "toys")
        linear, quadratic = (order.marked(warnings) for order in self.orders)
        return Result(self.source, self.measurement, linear, quadratic, threshold_note, warnings)

    def _gist(self) -> str:
        return "; ".join(repr(order).strip("<>") for order in self.orders)

    def limit_table(self, systematics: Mapping[int, float | None] | None = None) -> Table:
        """The four limits beside MAGIC's.

        Args:
            systematics: By order, the total systematic uncertainty as a fraction. It adds columns.
        """
        header = ["Limit on E_QG", self.source.heading]
        header.append("Published (MAGIC, Crab)")
        if systematics:
            header += [f"{header[1]}, with systematics", "Published, with systematics"]
        rows = []
        for result in self.orders:
            name = ORDERS[result.order]
            for side, kind in SIDES.items():
                limit = result.flagged(side)
                row = [f"{name.capitalize()}, {kind}", limit.cell, gev(MAGIC[name][kind])]
                if systematics:
                    total = systematics[result.order]
                    weakened = limit.moved(limit.gev and limit.gev / (1 + (total or 0)))
                    row.append(MISSING if total is None else weakened.cell)
                    row.append(gev(MAGIC[name]["with_systematics"][kind]))
                rows.append(row)
        title = limits_title(self.source, calibrated=self.calibrated)
        title += "" if systematics else ", statistical only"
        poor = [_POOR_FIT_NOTE] * any(result.poor_fit for result in self.orders)
        flagged = any(result.flagged(side).doubts for result in self.orders for side in SIDES)
        notes = [*(poor or [_FLAG_NOTE] * flagged), *self.threshold_notes]
        if isinstance(systematics, BudgetTotals):
            notes += [systematics.note, *systematics.warnings]
        return Table(title, header, rows, notes)

    def limit_tables(self, systematics: Mapping[int, float | None] | None = None) -> list[Table]:
        """`limit_table` for a narrow place: the limits with systematics are a second table."""
        narrow = self.limit_table()
        if not systematics:
            return [narrow]
        wide = self.limit_table(systematics)
        rows = [[row[0], *row[len(narrow.header) :]] for row in wide.rows]
        second = replace(
            narrow, title=f"{wide.title}, with systematics", rows=rows, notes=wide.notes
        )
        return [replace(narrow, notes=()), second]

    @property
    def sme(self) -> Coefficients:
        """The quadratic limits as bounds in the Standard-Model Extension, statistical only."""
        return Coefficients.of(self.quadratic.subluminal_gev, self.quadratic.superluminal_gev)

    def sme_table(self, systematics: Mapping[int, float | None] | None = None) -> Table:
        """`sme` with its convention. `systematics` is as for `limit_table`."""
        weakened = self.sme.weakened(systematics[2]) if systematics else None
        level = confidence(self.source, calibrated=self.calibrated)
        heading = self.source.heading + self.quadratic.marks
        return sme_table(self.sme, heading, level, weakened)

    def expected_table(self) -> Table | None:
        """Each limit beside the one that this pulse would give without a delay."""
        rows = [
            [
                f"{ORDERS[order.order].capitalize()}, {SIDES[side]}",
                order.limit_text(side),
                gev(limit.expected_gev),
                order.constrained(side).cell,
            ]
            for order in self.orders
            for side, limit in order.limits.items()
            if order.profile
        ]
        title = "Observed and expected limits, statistical only"
        header = ["Limit on E_QG", self.source.heading, "Expected", "Power-constrained"]
        notes = [EXPECTED, CONSTRAINED, self.threshold_note]
        return Table(title, header, rows, notes) if rows else None

    def fit_table(self) -> Table:
        """The best fits."""
        rows = [
            ["λ", *(number(result.lambda_) for result in self.orders)],
            ["its interval (D < 1)", *(" to ".join(map(number, r.interval)) for r in self.orders)],
            ["significance of the delay (σ)", *(number(r.significance, 2) for r in self.orders)],
            ["test statistic of the pulse", *(number(result.pulse_ts) for result in self.orders)],
        ]
        mixture = self.source.settings["shape"] == MIXTURE
        if mixture:
            rows.append(["goodness of fit", *(_goodness_text(r.goodness) for r in self.orders)])
        for name in self.linear.parameters or self.quadratic.parameters:
            if mixture and component_of(name)[0] in (*OWN, "drift"):
                continue  # they are in the table of components
            found = [result.parameters.get(name) for result in self.orders]
            cells = [estimate_text(estimate) for estimate in found]
            rows.append([PARAMETER_LABELS[name], *cells])
        counts = f"{self.measurement.n_on:,.0f} ON and {self.measurement.n_off:,.0f} OFF events."
        return Table("Best fit", ["Parameter", "Linear", "Quadratic"], rows, [counts])

    def fit_tables(self) -> list[Table]:
        """The best fits, and what the model says of the pulsar itself."""
        first = drift_table(self), self.fit_table(), self.expected_table()
        return [table for table in (*first, components_table(self), choice_table(self)) if table]

    def tables(self) -> list[Table]:
        """The limits and the best fits."""
        limits, *more = self.limit_tables(self.systematics)
        return [
            replace(limits, notes=[self.summary, *limits.notes]),
            *more,
            self.sme_table(self.systematics),
            *self.fit_tables(),
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `liv-dashboard fit --json` prints."""
        return {
            **self.source.to_dict(),
            "calibrated": self.calibrated,
            "n_on": round(self.measurement.n_on),
            "n_off": round(self.measurement.n_off),
            "summary": self.summary,
            "threshold_note": self.threshold_note,
            "warnings": list(self.warnings),
            "flags": [warning for warning in caveats(self.warnings) if warning.flag],
            "linear": self.linear.to_dict(),
            "quadratic": {**self.quadratic.to_dict(), "sme": plain(self.sme)},
            **pulse_dict(self),
        }
