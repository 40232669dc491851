"""The story that the tour and the explorer tell. Its words are in `assets/tour.toml`.

Every picture and every figure in the words is computed here, by the analysis itself.
"""

import tomllib
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from liv_dashboard.analysis.findings import NOMINAL
from liv_dashboard.analysis.measurement import ScenarioFit, fit
from liv_dashboard.analysis.result import DISCOVERY, Result
from liv_dashboard.analysis.scenario import J0030, Scenario
from liv_dashboard.arrays import Array
from liv_dashboard.assets import asset
from liv_dashboard.data.instruments import STAND_IN_HOURS
from liv_dashboard.errors import InputError
from liv_dashboard.export.chart_data import Data, badge_data, chart_data, drag_data
from liv_dashboard.formatting import gev, number
from liv_dashboard.plots import fit as plots
from liv_dashboard.plots.chart import (
    EXPECTED,
    FIT,
    LIMIT,
    SERIES,
    Chart,
    changed,
    chart,
    horizontal,
    line,
    options,
)
from liv_dashboard.plots.drag import drag
from liv_dashboard.plots.pulse import peak_positions
from liv_dashboard.runtime import progress
from liv_dashboard.studies.charts.population import cloud, places
from liv_dashboard.studies.forecast import expected_fit
from liv_dashboard.studies.population import PopulationOptions, population
from liv_dashboard.studies.repeats import REPEATS, repeats
from liv_dashboard.studies.variants import result_of

TRUTH = 10.0
"""The story's λ: the largest round one that the stand-in allows, calibrated or not."""
HOURS = 1000.0
"""Of the future observation, with the paper's tenfold CTA."""
PREPARING = "Preparing the story"
_CALIBRATED = "calibrated with simulated repeats of the observation"
_NOMINAL = f"{NOMINAL}: it uses the paper's threshold, which is not calibrated for these data"
_GIVEN = {"truth": f"{TRUTH:g}", "hours": f"{STAND_IN_HOURS:,.0f}", "future_hours": f"{HOURS:,.0f}"}
_FOUND = 0.5
"""A pupil who comes this near to the true λ has found it. The fit's own error is over 1."""
_WORDS = tomllib.loads(asset("tour.toml"))
STEPS = _WORDS["steps"]
WHOLE_PULSE = Scenario(dataset=J0030, shape="mixture", on=(0, 1), drift="free")


def outline() -> list[Data]:
    """The steps, of which only the drawings are ready. The others have just a title."""
    return [
        {**step, "drawing": asset(step["drawing"])}
        if "drawing" in step
        else {"title": step["title"]}
        for step in STEPS
    ]


@cache
def story(experiments: int = REPEATS, calibrated: bool = False) -> list[Data]:
    """Every step, ready to show. Those that are ready so far go out as progress.

    Args:
        experiments: How often the observation is repeated, to show what 95% means.
        calibrated: Whether the limits are those of `threshold="toys"`, as on the page.
    """
    threshold = "toys" if calibrated else None
    scenes: dict[str, Callable[[], Data]] = {
        "pulse": _pulse,
        "future": cache(_future),
        "hidden": lambda: _dragged(fit(Scenario(inject_lambda=TRUTH)))[0],
        "today": partial(_today, threshold),
        "repeats": partial(_repeats, experiments),
        "real": lambda: _population(threshold) or _one_pulsar(),
    }
    steps = outline()
    waiting = [(index, step) for index, step in enumerate(STEPS) if "scene" in step]
    for done, (index, step) in enumerate(waiting):
        progress.report(PREPARING, done, len(waiting), list(steps))
        with progress.muted():
            told = {**step, **scenes[step["scene"]]()}
        facts = _GIVEN | told.pop("facts", {})
        words = {k: told[k].format(**facts) for k in ("text", "result", "note") if k in told}
        steps[index] = told | words
    return steps


def _dragged(fitted: ScenarioFit) -> tuple[Data, Result, Array]:
    """A scene with the draggable λ, its result, and the slider's values."""
    result = result_of(fitted)
    picture = drag(fitted, result)
    assert picture is not None
    facts = {"sigma": f"{max(order.significance or 0 for order in result.orders):.1f}"}
    scene = {"badge": badge_data(result.source), "drag": drag_data(picture), "facts": facts}
    return scene, result, picture.strengths


def _nearest(strengths: Array, *values: float) -> list[int]:
    return [int(np.abs(strengths - value).argmin()) for value in values]


def _future() -> Data:
    scene, _, strengths = _dragged(expected_fit(Scenario(inject_lambda=TRUTH), HOURS, "cta"))
    for place in np.flatnonzero(np.abs(strengths - TRUTH) < _FOUND):
        scene["drag"]["steps"][place]["verdict"] = f"You have found it: we put in λ = {TRUTH:g}."
    scene["drag"]["path"] = _nearest(strengths, 0, 1.5 * TRUTH, TRUTH)
    return scene


def _today(threshold: str | None) -> Data:
    scene, result, strengths = _dragged(fit(Scenario(threshold=threshold)))
    linear = result.linear
    low, high = (linear.limits[side].strength or 0 for side in (-1, 1))
    scene["drag"]["path"] = _nearest(strengths, 0, 1.3 * high, 1.05 * low)
    scene["facts"] = {
        "low": number(low, 2),
        "high": number(high, 2),
        "limit": gev(min(limit.gev or 0 for limit in linear.limits.values())),
        "slower": linear.limit_text(1),
        "faster": linear.limit_text(-1),
        "level": _CALIBRATED if result.calibrated else _NOMINAL,
    }
    return scene


def _population(threshold: str | None) -> Data | None:
    """The catalogue's pulsars, if they are at hand and show no delay."""
    scenario = Scenario(threshold=threshold or "asymptotic")
    try:
        found = population(scenario, PopulationOptions(workers=1))
    except InputError:  # there is no catalogue, or a damaged one
        return None
    if max(order.significance or 0 for order in found.orders) > DISCOVERY:
        return None
    _, shift, _ = places(found)
    facts = {"late": (shift > 0).sum(), "early": (shift < 0).sum(), "summary": found.summary}
    scene = {"badge": badge_data(found.source), "chart": _plain(cloud(found)), "facts": facts}
    return {**_WORDS["population"], **scene}


def _one_pulsar() -> Data:
    result = result_of(fit(WHOLE_PULSE))
    each = peak_positions(result)
    layers = [layer for one in each for layer in one if options(layer)["color"] in SERIES]
    low, high = zip(*(options(one)["ylim"] for one in each), strict=True)
    title = "Peak position against energy"
    peaks = changed(each[0], layers, title=title, ylim=(min(low), max(high)))
    picture, facts = _plain(peaks), {"summary": result.summary}
    return {"badge": badge_data(result.source), "chart": picture, "facts": facts}


def _plain(shown: Chart) -> Data:
    """A chart without its dashed lines, which show other models than the fit's."""
    layers = [layer for layer in shown if options(layer).get("line_dash") != "dashed"]
    return chart_data(changed(shown, layers))


def _pulse() -> Data:
    measurement = fit(Scenario(e_min=100)).measurement
    counts, on = measurement.light_curve, measurement.selection.on
    xlim = on.centre - on.width, on.centre + on.width
    pulse = plots.fitted_pulse(measurement, "global", len(counts), filled=True)
    curve = plots.folded("The stacked turns, above 100 GeV", counts, fits=pulse, xlim=xlim)
    return {"badge": badge_data(measurement.source), "chart": chart_data(curve)}


def _repeats(experiments: int) -> Data:
    fitted = fit(Scenario())
    found = repeats(fitted, TRUTH, experiments)
    top = 10 * TRUTH  # about twice the median limit
    looks = [
        line([], [], FIT, "Allows the true λ", width=4),
        line([], [], LIMIT, "Misses it", width=4),
    ]
    layers = [*looks, horizontal(TRUTH, EXPECTED, "True λ", "solid")]
    frame = {"xlim": (0, experiments + 1), "ylim": (0, top)}
    title = "Each bar rises to one experiment's limit"
    return {
        "badge": {"text": "Simulated repeats of the stand-in's observation", "simulated": True},
        "repeats": {
            "chart": chart_data(
                chart(title, "Experiment", "Allowed λ, up to the limit", layers, **frame)
            ),
            "heights": np.minimum(found.limits / top, 1).round(4).tolist(),
            "missed": found.missed.tolist(),
        },
        "facts": {
            "repeats": experiments,
            "toys": f"{found.calibration_toys:,}",
            "unlimited": int(np.isinf(found.limits).sum()),
        },
    }
