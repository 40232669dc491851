"""The validation table's rows that need no toys: arithmetic, and the expected data set."""

import math
from collections.abc import Iterator

from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.data import recipe
from liv_dashboard.data.published import MAGIC, PAPER
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.physics.delay import ORDERS, SIDES
from liv_dashboard.studies.peaks import compare_peaks, limits_from_difference
from liv_dashboard.studies.scans import scan_parameter
from liv_dashboard.studies.systematics import SystematicsOptions, systematics
from liv_dashboard.studies.systematics.budget import PUBLISHED, quadrature, weakened
from liv_dashboard.studies.systematics.effects import distance_effect
from liv_dashboard.studies.systematics.options import EFFECTS
from liv_dashboard.studies.validation.agreement import Check
from liv_dashboard.studies.variants import base_fit

_LAST_DIGIT = (
    "One unit in the last printed digit, since the inputs and the result are both rounded."
)
_WHOLE_PERCENT = "The paper rounds to a whole percent."
_OWN_ERROR = "The published error."
_MEAN_ENERGY = "10%: the paper calls these approximate, and the stand-in's area is assumed."
_SENSITIVITY = (
    "34%: an error grows as width^1.5 / excess, and the paper measures the width to 20% and the "
    "excess to 17%."
)
_UNITS = {"flux": (1e-10, " (10⁻¹⁰ TeV⁻¹ cm⁻² s⁻¹)")}


def arithmetic() -> Iterator[Check]:
    """The paper's results from its own inputs."""
    crab = PULSARS["crab"]
    assert crab.distance_error is not None
    for pair in PAPER["peaks"]["comparisons"]:
        (value, error), (low, high) = pair["difference"], pair["energies"]
        limits = limits_from_difference(value, error, (low, high), crab.distance, crab.period)
        for order, name in ORDERS.items():
            for side, kind in SIDES.items():
                label = f"Peak comparison, {low:g} against {high:g} GeV: {name}, {kind} (GeV)"
                yield _two_digits(label, pair[name][kind], limits[order][side].gev)
    for order, name in ORDERS.items():
        effects, total = (
            PUBLISHED[order]["effects"],
            quadrature(PUBLISHED[order]["effects"].values()),
        )
        distance = distance_effect(crab.distance, crab.distance_error, order)
        for label, published, ours in (
            ("Distance effect", effects["distance"], distance),
            ("Sum of the published systematics", PUBLISHED[order]["total"], total),
        ):
            label = f"{label}, {name} (%)"
            yield Check(label, 100 * published, _percent(ours), "arithmetic", 0.5, _WHOLE_PERCENT)
        for kind in SIDES.values():
            label = f"Published limit with systematics: {name}, {kind} (GeV)"
            limit = weakened(MAGIC[name][kind], total)
            yield _two_digits(label, MAGIC[name]["with_systematics"][kind], limit)


def fit_rows() -> Iterator[Check]:
    """The counts, the best fit, its errors and the limits."""
    samples, (above, above_error) = recipe.magic().samples, PAPER["events"]["above_400"]
    low, high = PAPER["transition"]["e_min"], MAGIC["energy_range"]
    events = recipe.counts(samples, recipe.P2_SPECTRUM, *high)
    yield Check("P2 events above 400 GeV", above, events, "input", above_error, _OWN_ERROR)
    total, error = PAPER["events"]["all"]
    events = recipe.counts(samples, recipe.P2_SPECTRUM, low, high[1])
    yield Check("P2 events above 100 GeV", total, events, "prediction", error, _OWN_ERROR)

    result = interpret(base_fit(_expected()).measurement)
    for name, (value, error) in MAGIC["fit"].items():
        (unit, suffix), found = _UNITS.get(name, (1.0, "")), result.linear.parameters[name]
        label = f"{name} above 400 GeV{suffix}"
        yield Check(
            f"Fitted {label}", value / unit, found.value / unit, "input", error / unit, _OWN_ERROR
        )
        yield _sensitivity(
            f"Error of the {label}", error / unit, found.error and found.error / unit
        )
    for order in result.orders:
        name = ORDERS[order.order]
        for side, kind in SIDES.items():
            label = f"Expected against observed limit: {name}, {kind} (GeV)"
            yield _sensitivity(label, MAGIC[name][kind], order.limits[side].gev)


def peak_rows() -> Iterator[Check]:
    """The bands' mean energies, and the errors of their phases."""
    for band, paper in zip(compare_peaks(_expected()).bands, PAPER["peaks"]["bands"], strict=True):
        mean, label = paper["mean_energy"], f"Mean true energy of {band.label} (GeV)"
        yield Check(label, mean, band.mean_energy, "prediction", 0.1 * mean, _MEAN_ENERGY)
        # The counts of the lowest band were assumed, so its error predicts nothing.
        if band.e_min >= PAPER["transition"]["e_min"]:
            error = band.fits["gaussian"].phase.error
            yield _sensitivity(f"Error of the phase in {band.label}", paper["phase"][1], error)


def scan_rows() -> Iterator[Check]:
    """The cutoff and the transition."""
    scan, paper = scan_parameter(_expected(), "cutoff"), PAPER["cutoff"]
    yield _sensitivity("Lower limit on the cutoff (GeV)", paper["limit"], scan.limit_gev)
    d, energy = paper["d_at_earlier_limit"], paper["earlier_limit"]
    yield Check(
        f"D for a cutoff at {energy:g} GeV",
        d,
        scan.curve.at(energy),
        "prediction",
        2 * math.sqrt(d),
        "2√D, since √D scatters by 1 from one data set to the next.",
    )
    paper = PAPER["transition"]
    curves = scan_parameter(_expected(e_min=paper["e_min"]), "transition").curves
    for label, name, (value, error) in (
        ("Transition energy (GeV)", "transition", paper["energy"]),
        ("Width below the transition", "width", paper["width"]),
        ("Width above the transition", "width_high", paper["width_high"]),
    ):
        yield Check(label, value, curves[name].best, "input", error, _OWN_ERROR)


def budget_rows() -> Iterator[Check]:
    """The budget that this program computes, against the paper's upper bounds."""
    budget = systematics(_expected(), SystematicsOptions(toys=0))
    reason = "The paper gives an upper bound in whole percent, so anything smaller agrees."
    for order, name in ORDERS.items():
        ours = {**budget.sizes(order), "total": budget.totals[order]}
        published = {**PUBLISHED[order]["effects"], "total": PUBLISHED[order]["total"]}
        for effect, bound in published.items():
            if effect != "distance":  # which is arithmetic
                label = f"Systematics, {name}: {EFFECTS.get(effect, effect).lower()} (%)"
                size = _percent(ours.get(effect))
                yield Check(label, 100 * bound, size, "prediction", 0.5, reason, upper_bound=True)


def _expected(**settings: float) -> Scenario:
    return Scenario(seed="expected", **settings)


def _two_digits(label: str, published: float, ours: float | None) -> Check:
    unit = 10.0 ** (math.floor(math.log10(published)) - 1)
    return Check(label, published, ours, "arithmetic", unit, _LAST_DIGIT)


def _sensitivity(label: str, published: float, ours: float | None) -> Check:
    (excess, excess_error), (width, width_error) = (
        PAPER["events"]["above_400"],
        MAGIC["fit"]["width"],
    )
    share = math.hypot(1.5 * width_error / width, excess_error / excess)
    return Check(label, published, ours, "prediction", share * published, _SENSITIVITY)


def _percent(fraction: float | None) -> float | None:
    return None if fraction is None else 100 * fraction
