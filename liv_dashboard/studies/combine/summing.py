"""From summed profiles to the combined limits, each data set's share, and their warnings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from liv_dashboard.analysis.blinding import BLINDED
from liv_dashboard.analysis.caveats import Caveat, Kind, caveats
from liv_dashboard.analysis.interpretation import (
    from_profile,
    profile_warnings,
    with_errors,
    with_expected,
    without_limits,
)
from liv_dashboard.analysis.result import (
    OrderResult,
    Result,
)
from liv_dashboard.analysis.side_by_side import (
    LIMITS,
    joint_source,
)
from liv_dashboard.analysis.thresholds import (
    Thresholds,
)
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.formatting import number
from liv_dashboard.physics.delay import ORDERS, signed_power
from liv_dashboard.studies.combine.findings import Combination, Member, common_drift
from liv_dashboard.studies.combine.origin import Origin
from liv_dashboard.studies.joint import DISAGREEMENT, TENSION, Joint

_TELLING_SHARE = 0.1
"""A data set's flags mark a combined limit of which it supplies more than this."""


def summed(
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
    warnings += (common_drift(o, injected) for o in origins if o.prefers != "no delay")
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


def _titles(names: Sequence[str], results: Sequence[Result]) -> list[str]:
    pulsars = [PULSARS.get(result.source.settings["pulsar"]) for result in results]
    labels = [pulsar.label if pulsar else "" for pulsar in pulsars]
    return [
        name if not label else label if labels.count(label) == 1 else f"{label} [{name}]"
        for name, label in zip(names, labels, strict=True)
    ]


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
