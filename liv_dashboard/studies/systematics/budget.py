"""The systematic budget: how its effects add up, and its tables."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.findings import Source, Table, limits_title
from liv_dashboard.analysis.limits import BudgetTotals, Limit
from liv_dashboard.analysis.scenario import STAND_IN
from liv_dashboard.data.published import PAPER
from liv_dashboard.formatting import MISSING, percent
from liv_dashboard.physics.delay import ORDERS, SIDES
from liv_dashboard.studies.columns import (
    Column,
    Listing,
    limit_columns,
)
from liv_dashboard.studies.study import Part, StudyFindings
from liv_dashboard.studies.systematics.noise import Noise, size_text
from liv_dashboard.studies.systematics.options import DRIFT_EFFECTS, LABELS, effects_of

PUBLISHED = {order: PAPER["systematics"][name] for order, name in ORDERS.items()}
Scales = Mapping[int, Mapping[int, float | None]]
"""Limits on E_QG in GeV by order, then by side. None is no limit."""
Repeated = Mapping[int, Mapping[str, float | None]]
"""The noisy effects' sizes on other data, by order and name. An order with no limit is absent."""


@dataclass(frozen=True)
class Effect:
    """One line of the budget."""

    note: str
    """What was varied, or why nothing was."""
    size: Mapping[int, float | None] = field(default_factory=dict)
    """By order, a fraction, or None if a variation loses a limit. Empty if it is left out."""
    unprofiled: Mapping[int, float | None] | None = None
    """The part that remains once distance and energy scale are profiled, where it differs."""
    warnings: tuple[str, ...] = ()
    noisy: bool = False
    """Whether its size depends on the noise in the data."""


def quadrature(sizes: Iterable[float | None]) -> float | None:
    """The sum in quadrature, or None if a size is unbounded."""
    values = list(sizes)
    return None if None in values else math.hypot(*(value or 0.0 for value in values))


def weakened(scale: float | None, total: float | None) -> float | None:
    """A limit on E_QG with systematics."""
    return None if scale is None or total is None else scale / (1 + total)


@dataclass(frozen=True, eq=False)
class Budget(StudyFindings):
    """The effects on one scenario's limits. While it is unfinished it has no totals."""

    source: Source
    effects: Mapping[str, Effect]
    """As they count: on the expected data or on these, as the option `sizes` says."""
    flagged: Mapping[tuple[int, int], Limit]
    """The statistical limits, by order and side."""
    profiled: Scales | None
    """With the distance and the energy scale profiled, and no other effect. None with neither."""
    threshold_note: str
    warnings: tuple[str, ...]
    calibrated: bool = False
    expected: Repeated | None = None
    """On the expected data. None until the budget has been repeated there."""
    toys: Sequence[Repeated] = ()
    poor_fits: tuple[int, ...] = ()
    """The orders whose fit does not describe the light curve."""
    observed: Repeated | None = None
    """On these data. None until the expected sizes stand beside them."""

    @property
    def statistical(self) -> Scales:
        """The limits without systematics."""
        return {order: {side: self.flagged[order, side].gev for side in SIDES} for order in ORDERS}

    @property
    def finished(self) -> bool:
        """Whether every effect has been tried."""
        return len(self.effects) == len(effects_of(self.source))

    def sizes(self, order: int) -> dict[str, float | None]:
        """The effects that count."""
        return {name: effect.size[order] for name, effect in self.effects.items() if effect.size}

    @property
    def totals(self) -> BudgetTotals:
        """By order, the sum in quadrature. None if a variation loses a limit."""
        totals = BudgetTotals({n: self._total(n, self.effects.values()) for n in ORDERS})
        totals.note, totals.options = self.sizes_note, self.options
        totals.warnings = self.own_warnings
        return totals

    @property
    def unprofiled_totals(self) -> dict[int, float | None]:
        """By order, the total of what remains once distance and energy scale are profiled."""
        rest = [replace(e, size=e.unprofiled or e.size) for e in self.effects.values()]
        return {order: self._total(order, rest) for order in ORDERS}

    @property
    def sizes_note(self) -> str:
        """Which sizes count, and at which threshold they were found."""
        nominal = " They are found at the nominal threshold." * self.calibrated
        return f"The systematic effects count with their {self.options.sizes} sizes.{nominal}"

    @property
    def own_warnings(self) -> tuple[str, ...]:
        """What the budget adds to the warnings of the scenario."""
        warnings = [text for effect in self.effects.values() for text in effect.warnings]
        if self.effects.keys() & DRIFT_EFFECTS and not self.options.vary_drift:
            text = (
                "The budget leaves out the form and the bound of the pulsar's own drift, and the "
                "energy range. They are often its largest effects: add them with --vary-drift."
            )
            warnings.append(Caveat(text, Kind.SETTINGS))
        for name, effect in self.effects.items():
            lost = [n for n, size in effect.size.items() if size is None]
            if orders := [ORDERS[n] for n in lost if any(self.statistical[n].values())]:
                text = (
                    f"{LABELS[name]}: the variation loses a {' and a '.join(orders)} limit, so "
                    "there is no total for that order."
                )
                warnings.append(Caveat(text, Kind.NO_LIMIT))
        if self.options.sizes == "expected" and len(self.toys) == self.options.toys:
            warnings += (
                Caveat(f"{text} The expected size may be too small.", Kind.MODEL)
                for text, noise in self._excesses()
                if not noise.mostly_noise
            )
        return tuple(warnings)

    def noise(self, order: int) -> dict[str, Noise]:
        """Each effect that counts and the "total", beside the expected data's and the toys'."""
        if not (self.observed and self.expected and order in self.observed.keys() & self.expected):
            return {}

        def completed(repeated: Repeated) -> dict[str, float]:
            sizes = {**self.sizes(order), **repeated[order]}
            sizes["total"] = quadrature(sizes.values())
            return {name: math.inf if size is None else size for name, size in sizes.items()}

        observed, expected = completed(self.observed), completed(self.expected)
        toys = [completed(toy) for toy in self.toys if order in toy]
        noisy, true = {*self.expected[order], "total"}, self.source.settings["dataset"] == STAND_IN
        return {
            name: Noise(
                size, expected[name], tuple(toy[name] for toy in toys if name in noisy), true
            )
            for name, size in observed.items()
        }

    @property
    def summary(self) -> str:
        """Which effects the expected data do not bear out. Empty if there are none."""
        return " ".join(text for text, noise in self._excesses() if noise.inflated)

    def _excesses(self) -> Iterator[tuple[str, Noise]]:
        for order in ORDERS:
            for name, noise in self.noise(order).items():
                if noise.excessive and name in LABELS:
                    yield f"{LABELS[name]}, {ORDERS[order]}: {noise.explanation}", noise

    @property
    def with_systematics(self) -> Scales:
        """The statistical limits over 1 + the total."""
        return _divided(self.statistical, self.totals)

    @property
    def profiled_with_rest(self) -> Scales | None:
        """The profiled limits over 1 + the total of what was not profiled."""
        return self.profiled and _divided(self.profiled, self.unprofiled_totals)

    def _total(self, order: int, effects: Iterable[Effect]) -> float | None:
        if not self.finished or not any(self.statistical[order].values()):
            return None
        return quadrature(effect.size[order] for effect in effects if effect.size)

    def report(self) -> Iterator[Part]:
        answers = {
            "statistical": ("Statistical", self.statistical),
            "with_systematics": ("All in quadrature", self.with_systematics),
            "profiled": ("Profiled alone", self.profiled),
            "profiled_with_rest": ("Profiled, rest in quadrature", self.profiled_with_rest),
        }
        yield {
            "summary": self.summary,
            "variations": {name: e.note for name, e in self.effects.items() if e.size},
            "left_out": {name: e.note for name, e in self.effects.items() if not e.size},
        }
        for order, name in ORDERS.items():
            own: dict[str, Any] = {"total": self.totals[order], "effects": self.sizes(order)}
            own |= {"noise": self.noise(order), "published": PUBLISHED[order]}
            for key, (_, scales) in answers.items():
                own[key] = scales and {f"{SIDES[side]}_gev": e for side, e in scales[order].items()}
            yield {name: own | {"poor_fit": order in self.poor_fits}}
        yield self._budget_table()
        if self.expected:
            yield self._noise_table()
        if self.finished:
            yield self._limit_listing([answer for answer in answers.values() if answer[1]])

    def _noise_table(self) -> Table:
        rows = [
            [
                f"{LABELS.get(name, 'Total')}, {ORDERS[order]}",
                size_text(noise.observed),
                size_text(noise.expected),
                noise.spread if noise.quantiles else MISSING,
                noise.verdict or MISSING,
            ]
            for order in ORDERS
            for name, noise in self.noise(order).items()
        ]
        header = ["Effect", "These data", "Expected data", "Toys: median (68% range)", "Verdict"]
        counts = (
            f"{sum(n in toy for toy in self.toys)} set a {k} limit" for n, k in ORDERS.items()
        )
        note = (
            "The expected data and the toys are simulated: the first without noise, and the toys "
            f"with new noise. Of {len(self.toys)} toys, {' and '.join(counts)}. An effect without "
            "a range does not depend on the noise."
        )
        notes = [*filter(None, [self.summary]), note, self.threshold_note]
        return Table("How much is noise", header, rows, notes)

    def _budget_table(self) -> Table:
        rows = []
        for name, effect in self.effects.items():
            cells = [self._cell(effect, order) + self._beside(name, order) for order in ORDERS]
            published = " / ".join(percent(PUBLISHED[n]["effects"].get(name)) for n in ORDERS)
            rows.append([LABELS[name], *cells, published, effect.note])
        if self.finished:
            cells = ["no total" if t is None else percent(t, 1) for t in self.totals.values()]
            cells = [cells[order - 1] + self._beside("total", order) for order in ORDERS]
            published = " / ".join(percent(PUBLISHED[order]["total"]) for order in ORDERS)
            rows.append(["Total", *cells, published, "In quadrature."])
        header = ["Effect", "Linear", "Quadratic", "Published (MAGIC, Crab)", "Variation"]
        note = (
            "An effect is the growth of the limit on λ, on the worse side. That of the distance is "
            "the fall of the limit on E_QG. The published figures are upper bounds."
        )
        return Table(
            "Systematic budget", header, rows, [note, self.sizes_note, self.threshold_note]
        )

    def _beside(self, name: str, order: int) -> str:
        """The observed size, where the expected one counts."""
        noise = self.noise(order).get(name)
        differs = noise and self.options.sizes == "expected" and noise.observed != noise.expected
        return f" (observed: {size_text(noise.observed)})" if noise and differs else ""

    def _cell(self, effect: Effect, order: int) -> str:
        if not effect.size or not any(self.statistical[order].values()):
            return MISSING
        return "limit lost" if effect.size[order] is None else percent(effect.size[order], 1)

    def _limit_listing(self, answers: Sequence[tuple[str, Scales | None]]) -> Listing:
        def limit(answer: tuple[str, Scales], order: int, side: int) -> Limit:
            own = self.flagged[order, side]
            return own if answer is answers[0] else own.moved(answer[1][order][side])

        columns = [Column(heading="Limit on E_QG", value=itemgetter(0)), *limit_columns(limit)]
        notes = [self.sizes_note, self.threshold_note]
        if self.profiled:
            notes.append(
                "Profiled: the distance and the energy scale, where they count, are nuisance "
                "parameters with Gaussian constraints. This goes beyond the paper, and its "
                "coverage is not calibrated."
            )
        title = f"{limits_title(self.source, calibrated=self.calibrated)} with systematics"
        return Listing(title, columns, answers, notes, across=True)


def _divided(scales: Scales, totals: Mapping[int, float | None]) -> Scales:
    return {n: {side: weakened(scales[n][side], totals[n]) for side in SIDES} for n in ORDERS}
