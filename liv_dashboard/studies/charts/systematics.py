"""The systematic budget, ranked, beside the published one."""

import math

import numpy as np

from liv_dashboard.formatting import percent
from liv_dashboard.physics.delay import ORDERS
from liv_dashboard.plots.chart import (
    EXPECTED,
    FIT,
    Chart,
    boxes,
    chart,
    named,
    points,
    texts,
)
from liv_dashboard.plots.chart import PUBLISHED as PINK
from liv_dashboard.studies.systematics.budget import PUBLISHED, Budget
from liv_dashboard.studies.systematics.options import LABELS, effects_of


def charts(findings: Budget) -> list[Chart]:
    """One bar chart an order, with the largest effect on top."""
    return [_bars(findings, order) for order in ORDERS]


def _bars(budget: Budget, order: int) -> Chart:
    ours = budget.sizes(order)
    published = {**PUBLISHED[order]["effects"], "total": PUBLISHED[order]["total"]}
    rank = {name: math.inf if size is None else size for name, size in ours.items()}
    names = sorted(effects_of(budget.source), key=lambda name: rank.get(name, -1))
    if budget.finished:
        names, ours["total"] = ["total", *names], budget.totals[order]
    y = np.arange(len(names))
    size = 100 * np.array([ours.get(name) or 0.0 for name in names])
    theirs = 100 * np.array([published.get(name, 0.0) for name in names])
    noise = {y[names.index(name)]: found for name, found in budget.noise(order).items()}
    leads = budget.options.sizes == "expected"
    other = 100 * np.array([one.observed if leads else one.expected for one in noise.values()])
    spread = {place: found.quantiles for place, found in noise.items() if found.quantiles}
    low, _, high = 100 * np.reshape([*spread.values()], (-1, 3)).T
    drawn = np.concatenate([size, theirs, other, high])
    reach = (1.75 if noise else 1.3) * drawn[np.isfinite(drawn)].max()

    def text(name: str) -> str:
        if name not in ours:
            return "left out" if name in budget.effects else "…"
        found = noise.get(names.index(name))
        verdict = f", {'observed: ' * leads}{found.verdict}" if found and found.verdict else ""
        return ("no limit" if ours[name] is None else percent(ours[name])) + verdict

    layers = [
        boxes(
            (0, y + 0.12, size, y + 0.42), FIT, budget.source.heading + ", expected" * leads, 0.85
        ),
        boxes((0, y - 0.36, theirs, y - 0.16), PINK, "Published (MAGIC, Crab)", 0.7),
        texts(size + 0.015 * reach, y + 0.27, [text(name) for name in names], "left"),
    ]
    if spread:  # where a toy loses the limit, its range runs off the chart
        middle = np.array([*spread])
        ends = low.clip(max=reach), middle - 0.12, high.clip(max=reach), middle + 0.08
        layers.append(boxes(ends, EXPECTED, "Toys, central 68%", 0.3))
    if noise:
        places = np.array([*noise]) - 0.02
        label = "Observed" if leads else "Expected data"
        layers.append(points(other, places, EXPECTED, label, marker="diamond", size=9))
    return chart(
        f"Systematics of the {ORDERS[order]} limits",
        "Weakening of the limit (%)",
        "",
        layers,
        xlim=(0, reach),
        **named("y", [LABELS.get(name, "Total") for name in names]),
    )
