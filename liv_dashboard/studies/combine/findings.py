"""A combination's options, its members, and its tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from liv_dashboard.analysis.blinding import BLINDED
from liv_dashboard.analysis.caveats import Caveat, drift
from liv_dashboard.analysis.findings import Source, Table, confidence, limits_title
from liv_dashboard.analysis.limits import BudgetTotals, Limit
from liv_dashboard.analysis.result import (
    CONSTRAINED,
    DISCOVERY,
    EXPECTED,
    PUBLISHED_THRESHOLDS,
    OrderResult,
    Result,
    blinded,
    no_delay,
)
from liv_dashboard.analysis.settings import Number, Switch
from liv_dashboard.analysis.side_by_side import (
    LIMITS,
    by_limit,
    delay_cell,
)
from liv_dashboard.analysis.sme import Coefficients, sme_table
from liv_dashboard.data.published import MAGIC
from liv_dashboard.formatting import MISSING, gev, percent, plain
from liv_dashboard.inference.profile import Profile
from liv_dashboard.physics.delay import ORDERS, SIDES
from liv_dashboard.studies.combine.origin import Origin, origin_listing
from liv_dashboard.studies.joint import DISAGREEMENT
from liv_dashboard.studies.study import NO_FLAG, Part, StudyFindings, ToyCount
from liv_dashboard.studies.systematics import SystematicsOptions
from liv_dashboard.studies.systematics.budget import weakened

_SHARES = (
    "A share is the part of the rise in −2 ln L, up to the combined limit, that one data set "
    "supplies. It is negative for a data set that prefers the delay at the limit."
)


class CombineOptions(SystematicsOptions):
    """The options of `combine`: whether to add systematics, and then those of the budget."""

    systematics = Switch(
        False, label="With systematics", doc="Add the combined limits with systematics."
    )
    distance_error = Number(
        bounds=(0, 0), label="Distance error", doc="Each scenario's own.", flag=NO_FLAG, local=True
    )
    toys = ToyCount(
        0,
        bounds=(0, 10_000),
        label="Toys",
        doc="Repeat each data set's budget on so many toys. They bear only on the warnings.",
    )

    def recorded(self) -> dict[str, Any]:
        return super().recorded() if self.systematics else {"systematics": False}


@dataclass(frozen=True, eq=False)
class Member:
    """One data set of a combination."""

    name: str
    result: Result
    """Alone, with the combination's threshold and search."""
    profiles: Mapping[int, Profile]
    """By order, as they enter the sum. An order without a detected pulse is absent."""
    shares: Mapping[tuple[int, int], float | None]
    """By order and side, its share of the rise in −2 ln L at the combined limit."""
    title: str = ""
    """Its pulsar, with `name` where that alone would not tell it from the others."""

    def to_dict(self) -> dict[str, Any]:
        """Its name and shares, and its own result as in `fit --json`."""
        shares = by_limit(lambda *key: self.shares[key])
        return {"name": self.name, "title": self.title, "shares": shares, **self.result.to_dict()}


@dataclass(frozen=True, eq=False)
class Combination(StudyFindings):
    """The limits of the summed profiles, and what each part adds to them."""

    source: Source
    parts: tuple[Member, ...]
    linear: OrderResult
    quadratic: OrderResult
    apart: Mapping[int, float | None]
    """By order, how many σ the parts' delays lie apart. None if they are blinded."""
    threshold_note: str
    warnings: tuple[str, ...]
    origins: tuple[Origin, ...] = ()
    """Propagation against the pulsars' own delay, in each order that can tell them apart."""
    calibrated: bool = False
    """Whether the thresholds come from joint toys of these data sets."""
    totals: BudgetTotals | None = None
    """By order, the total systematic effect, if that was asked for."""

    @property
    def sme(self) -> Coefficients:
        """The quadratic limits as bounds in the Standard-Model Extension, statistical only."""
        limits = self.quadratic.subluminal_gev, self.quadratic.superluminal_gev
        return Coefficients.of(*limits, one_direction=self.source.settings["pulsar"] is not None)

    @property
    def orders(self) -> tuple[OrderResult, OrderResult]:
        """The linear and the quadratic result."""
        return self.linear, self.quadratic

    @property
    def summary(self) -> str:
        """The result in a plain sentence or two."""
        data = f"these {_kind(self.parts)} data sets"
        if all(order.lambda_ is None for order in self.orders):
            return f"There is no pulse detected in any of {data}, so they set no limit."
        if BLINDED in self.warnings:
            return blinded(data, self.linear)
        if (apart := max(value or 0 for value in self.apart.values())) > DISAGREEMENT:
            return (
                f"The delays of {data} disagree ({apart:.1f}σ). No one delay describes them, so "
                "do not rely on the combined limits."
            )
        injected = any(part.result.scenario.inject_lambda for part in self.parts)
        if drifting := [found for found in self.origins if found.prefers != "no delay"]:
            return common_drift(max(drifting, key=lambda found: found.significance), injected)
        if (significance := max(order.significance or 0 for order in self.orders)) > DISCOVERY:
            return drift(f"Together {data} prefer a delay ({significance:.1f}σ).", injected)
        return no_delay(data, self.linear, confidence(self.source, calibrated=self.calibrated))

    def report(self) -> Iterator[Part]:
        counted = [part.result.measurement for part in self.parts]
        yield {"calibrated": self.calibrated, "summary": self.summary, "contributions": self.parts}
        yield {
            "n_on": sum(round(m.n_on) for m in counted),
            "n_off": sum(round(m.n_off) for m in counted),
        }
        wider = self.sme.weakened(self.totals[2]) if self.totals else None
        for result in self.orders:
            own = next((found for found in self.origins if found.order == result.order), None)
            more: dict[str, Any] = {"apart_sigma": self.apart[result.order], "origin": own}
            sme = {"sme": plain(self.sme)} if result is self.quadratic else {}
            if self.totals:
                more["systematic_total"] = total = self.totals[result.order]
                for side, kind in SIDES.items():
                    more[f"{kind}_with_systematics_gev"] = weakened(result.limits[side].gev, total)
                sme |= {"sme_with_systematics": plain(wider)} if sme else {}
            yield {ORDERS[result.order]: result.to_dict() | more | sme}

        note, header = self.threshold_note, ["Data", *LIMITS.values()]
        combined = f"Combined ({_kind(self.parts)})", self.orders
        alone = [(_title(part), part.result.orders) for part in self.parts]
        limits = self._rows()
        for name, orders in alone:
            limits.append([name, *(orders[order - 1].limit_text(side) for order, side in LIMITS)])
        limits.append(
            ["MAGIC, Crab (published)", *(gev(MAGIC[ORDERS[n]][SIDES[s]]) for n, s in LIMITS)]
        )
        level = limits_title(self.source, calibrated=self.calibrated)
        title = f"{level}, statistical only"
        notes = [self.summary, EXPECTED, CONSTRAINED, note, PUBLISHED_THRESHOLDS]
        yield Table(title, header, limits, notes)
        if totals := self.totals:
            rows = self._rows(totals)
            rows.append(["Total effect", *(percent(totals[order], 1) for order, _ in LIMITS)])
            yield Table(f"{level} with systematics", header, rows, [totals.note, note])
        shares = [[_title(p), *(_percent(p.shares[key]) for key in LIMITS)] for p in self.parts]
        yield Table("Contributions", header, shares, [_SHARES, note])
        delays = [[name, *map(_delay, orders)] for name, orders in (*alone, combined)]
        delays.append(
            ["Apart by", *(MISSING if s is None else f"{s:.1f}σ" for s in self.apart.values())]
        )
        yield Table("Best fits", ["Data", "λ₁ (significance)", "λ₂ (significance)"], delays, [note])
        if self.origins:
            yield origin_listing(self.origins)
        heading = combined[0] + self.quadratic.marks
        claimed = confidence(self.source, calibrated=self.calibrated)
        yield sme_table(self.sme, heading, claimed, wider)

    def _rows(self, totals: BudgetTotals | None = None) -> list[list[str]]:
        """The observed, expected and power-constrained limits, with any systematic `totals`."""
        rows = [[f"Combined ({_kind(self.parts)})"], ["Expected"], ["Power-constrained"]]
        for order, side in LIMITS:
            result = self.orders[order - 1]
            expected = Limit(None, result.limits[side].expected_gev)
            limits = result.flagged(side), expected, result.constrained(side)
            for row, limit in zip(rows, limits, strict=True):
                shown = limit.moved(weakened(limit.gev, totals[order])) if totals else limit
                row.append(shown.cell)
        return rows


def common_drift(found: Origin, injected: bool) -> Caveat:
    finding = f"Together the data sets prefer a delay ({found.significance:.1f}σ). {found.verdict}"
    return drift(finding, injected, order=found.order)


def _kind(parts: Sequence[Member]) -> str:
    kinds = {part.result.source.kind for part in parts}
    return "partly simulated" if kinds > {"simulated"} else " and ".join(sorted(kinds))


def _title(part: Member) -> str:
    return f"{part.title} ({part.result.source.kind})"


def _percent(share: float | None) -> str:
    return percent(share and round(share, 2) + 0)  # adding 0 turns −0 into 0


def _delay(result: OrderResult) -> str:
    return delay_cell(result.lambda_, result.significance)
