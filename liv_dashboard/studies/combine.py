"""One limit from several pulsars or data sets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, TypeVar

from liv_dashboard.analysis.blinding import BLINDED
from liv_dashboard.analysis.caveats import Caveat, Kind, caveats, drift
from liv_dashboard.analysis.findings import Source, Table, confidence, limits_title
from liv_dashboard.analysis.interpretation import (
    from_profile,
    profile_warnings,
    with_errors,
    with_expected,
    without_limits,
)
from liv_dashboard.analysis.limits import BudgetTotals, Limit
from liv_dashboard.analysis.measurement import ScenarioFit, fit
from liv_dashboard.analysis.pipeline import thresholds_for
from liv_dashboard.analysis.resolve import Setup, resolve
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
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.analysis.settings import Number, Switch
from liv_dashboard.analysis.side_by_side import (
    LIMITS,
    by_limit,
    delay_cell,
    joint_source,
    scale,
)
from liv_dashboard.analysis.sme import Coefficients, sme_table
from liv_dashboard.analysis.thresholds import (
    CALIBRATING,
    MONTE_CARLO,
    REMEDY,
    Thresholds,
    calibrate_sum,
    fixed_thresholds,
)
from liv_dashboard.data.published import MAGIC
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.errors import InputError
from liv_dashboard.formatting import MISSING, gev, number, percent, plain
from liv_dashboard.inference.profile import Profile
from liv_dashboard.physics.delay import ORDERS, SIDES, signed_power
from liv_dashboard.runtime import progress
from liv_dashboard.studies.joint import DISAGREEMENT, TENSION, Joint, join
from liv_dashboard.studies.origin import Origin, origin, origin_listing
from liv_dashboard.studies.overlap import share_photons
from liv_dashboard.studies.study import NO_FLAG, Part, Study, StudyFindings, ToyCount
from liv_dashboard.studies.systematics import Budget, SystematicsOptions, systematics
from liv_dashboard.studies.systematics.budget import weakened
from liv_dashboard.studies.systematics.combined import combined_totals
from liv_dashboard.studies.variants import PREVIEW, preview_of, result_of

T = TypeVar("T")
_TELLING_SHARE = 0.1
"""A data set's flags mark a combined limit of which it supplies more than this."""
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
            return _common_drift(max(drifting, key=lambda found: found.significance), injected)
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
        found = _combination(names, results, joints, origins, thresholds)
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


def _combination(
    names: Sequence[str],
    results: Sequence[Result],
    joints: Mapping[int, Joint | None],
    origins: tuple[Origin, ...],
    thresholds: Thresholds,
) -> Combination:
    source = joint_source(_label(results), list(zip(names, results, strict=True)))
    injected = any(result.scenario.delayed for result in results)
    hidden = any(result.scenario.blind for result in results)
    apart = {n: joint.apart if joint and not hidden else None for n, joint in joints.items()}
    search, titles = source.settings["search"], _titles(names, results)
    orders = [_order_result(joints[n], n, thresholds, search, results) for n in ORDERS]
    warnings: list[str] = [BLINDED] * hidden
    warnings += (_common_drift(o, injected) for o in origins if o.prefers != "no delay")
    for order, joint in zip(orders, joints.values(), strict=True):
        warnings += profile_warnings(order, search, injected)
        warnings += _joint_warnings(joint, order, titles, apart[order.order] or 0) if joint else ()
    if len({result.simulated for result in results}) > 1:
        warnings.append(
            Caveat(
                "Simulated data are mixed with real ones, so the result is simulated.", Kind.DATA
            )
        )
    warnings += caveats(thresholds.warnings, Kind.THRESHOLD)
    parts = tuple(
        Member(
            names[k],
            result,
            {n: joint.parts[k] for n, joint in joints.items() if joint and k in joint.parts},
            {(n, side): _share(joints[n], k, orders[n - 1], side) for n, side in LIMITS},
            titles[k],
        )
        for k, result in enumerate(results)
    )
    flags = [*warnings, *_inherited_flags(parts)]
    for part in parts:
        own = caveats(w for w in part.result.warnings if w not in (BLINDED, *thresholds.warnings))
        warnings += (warning.about(f"{part.title} alone") for warning in own)
    linear, quadratic = (order.marked(flags) for order in orders)
    said = thresholds.note, tuple(warnings)
    return Combination(
        source, parts, linear, quadratic, apart, *said, origins, thresholds.calibrated
    )


def _inherited_flags(parts: Sequence[Member]) -> Iterator[Caveat]:
    """The data sets' flags that put the sum in doubt. Only its own profile is fragile or lucky."""
    for part, (order, side) in product(parts, LIMITS):
        if abs(part.shares[order, side] or 0) > _TELLING_SHARE:
            for flag in caveats(part.result.warnings):
                if flag.marks(order, side) and flag.kind not in (Kind.PROFILE, Kind.LUCKY):
                    yield Caveat(
                        f"{LIMITS[order, side]}: {flag}", flag.kind, None, True, order, side
                    )


def _common_drift(found: Origin, injected: bool) -> Caveat:
    finding = f"Together the data sets prefer a delay ({found.significance:.1f}σ). {found.verdict}"
    return drift(finding, injected, order=found.order)


def _titles(names: Sequence[str], results: Sequence[Result]) -> list[str]:
    pulsars = [PULSARS.get(result.source.settings["pulsar"]) for result in results]
    labels = [pulsar.label if pulsar else "" for pulsar in pulsars]
    return [
        name if not label else label if labels.count(label) == 1 else f"{label} [{name}]"
        for name, label in zip(names, labels, strict=True)
    ]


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


def _order_result(
    joint: Joint | None, order: int, thresholds: Thresholds, search: str, results: Sequence[Result]
) -> OrderResult:
    threshold = thresholds.curves[order]
    if joint is None:
        reason = f"There is no pulse detected in any data set, and so no {ORDERS[order]} limit."
        return without_limits(order, threshold, reason)
    result = with_errors(from_profile(joint.total, order, threshold, search), thresholds)
    if expected := joint.expected_total:
        result = with_expected(result, expected)
    alone = -sum(results[k].measurement.fits[order].profile.minimum()[1] for k in joint.parts)
    # Each part's profile counts from its own minimum, so the sum's is the cost of one delay.
    result = replace(result, pulse_ts=alone + (result.pulse_ts or 0))
    # One part that fits poorly spoils the sum, so the worst stands for it.
    tested = [g for k in joint.parts if (g := results[k].orders[order - 1].goodness)]
    return replace(
        result, goodness=min(tested, key=lambda g: 1 if g.p is None else g.p, default=None)
    )


def _joint_warnings(
    joint: Joint, result: OrderResult, names: Sequence[str], apart: float
) -> Iterator[str]:
    order = ORDERS[result.order]
    for index, name in enumerate(names):
        if index not in joint.parts:
            yield Caveat(
                f"{name} has no detected pulse, so it is left out of the {order} limits.",
                Kind.WEAK_PULSE,
            )
    if apart > DISAGREEMENT:
        yield Caveat(
            f"The data sets disagree: their {order} delays are {apart:.1f}σ apart. Propagation "
            "would give them one delay, so a drift is a pulsar's own, and the combined limits "
            "cannot be relied on.",
            Kind.DRIFT,
            flag=True,
            order=result.order,
        )
    elif apart > TENSION:
        yield Caveat(
            f"The data sets disagree mildly: their {order} delays are {apart:.1f}σ apart.",
            Kind.DRIFT,
        )
    if joint.allows_beyond(result.threshold):
        reach = number(float(signed_power(joint.total.tau[-1], 1 / result.order)))
        yield Caveat(
            f"The combined {order} profile ends at |λ| = {reach}, the largest delay that every "
            "data set can test. The others do not exclude all larger delays.",
            Kind.PROFILE,
        )


def _share(joint: Joint | None, index: int, result: OrderResult, side: int) -> float | None:
    limit = result.limits[side].strength
    if joint is None or index not in joint.parts or limit is None:
        return None
    best = result.lambda_ or 0.0
    ends = [signed_power(x, result.order) for x in (best if best * side > 0 else 0.0, limit)]
    (first, last), (floor, top) = joint.parts[index].spline(ends), joint.total.spline(ends)
    return float((last - first) / (top - floor))


def _label(results: Sequence[Result]) -> str:
    labels = dict.fromkeys(result.source.caption for result in results)
    return f"Combination of {len(results)} data sets: {'; '.join(labels)}"


def _kind(parts: Sequence[Member]) -> str:
    kinds = {part.result.source.kind for part in parts}
    return "partly simulated" if kinds > {"simulated"} else " and ".join(sorted(kinds))


def _title(part: Member) -> str:
    return f"{part.title} ({part.result.source.kind})"


def _percent(share: float | None) -> str:
    return percent(share and round(share, 2) + 0)  # adding 0 turns −0 into 0


def _delay(result: OrderResult) -> str:
    return delay_cell(result.lambda_, result.significance)


def _combine_named(named: Sequence[tuple[str, Scenario]], options: CombineOptions) -> Combination:
    return combine([scenario for _, scenario in named], [name for name, _ in named], options)


STUDY = Study(
    "combine",
    _combine_named,
    CombineOptions,
    title="Combine",
    intro="One limit from the summed profiles of several scenarios. They must share no photons.",
    tab="What if",
    position=3,
    takes="several",
    alone="Pin one data set, then choose another, and both are combined here.",
    stem="combination",
)
