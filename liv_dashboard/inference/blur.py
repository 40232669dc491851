"""The pulse as a grid can hold it.

A narrow pulse, or one that a large delay tilts steeply, would slip between the nodes, and a fit
would exploit that. So a width is raised smoothly to what the grid resolves. Along a steep ridge
this only adds a little to the energy resolution, and it vanishes as the grid gets finer.
"""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import Dependent, Derivatives
from liv_dashboard.inference.model import Pulse, PulseModel, Scores, density_of
from liv_dashboard.physics.shapes import SHAPES

_PER_TRUE_STEP = 0.55
_PER_PHASE_STEP = 0.4


def blurred_density(
    model: PulseModel, p: dict[str, Array], log_true: Array, true_step: Array, phase: Array
) -> tuple[Array, Scores]:
    """As `PulseModel.density`, on (phase node, row, true node)."""
    sharp = model.at(p, log_true)
    # Beyond the window's edge the ridge no longer matters, and the floor stops growing.
    lever = np.exp(p["order"] * (log_true - math.log(model.pivot)))
    delay, reach = np.abs(p["delay"]), np.abs(p["delay"]) + 1.5 * model.window.width
    capped = delay * lever > reach
    per_turn = _PER_TRUE_STEP * true_step * p["order"]
    tilt = per_turn * np.where(capped, reach, delay * lever)
    by_delay = per_turn * np.where(capped, 1, lever) * np.sign(p["delay"])
    spacing = _PER_PHASE_STEP * math.pi / 2 * model.window.width / len(phase)
    floor = np.square(tilt * tilt) + spacing**4, tilt * tilt * tilt * by_delay

    trailing = _raised(sharp.trailing, *floor)
    leading = _raised(sharp.leading, *floor) if model.shape.two_sided else trailing
    pulse, phase = Pulse(sharp.centre, trailing, leading), phase[:, None, None]
    density, scores = density_of(model.shape, pulse, phase)
    if not model.shape.heavy_tails:
        return density, scores

    # A wider core must not raise the tails: they keep their weight, and a Gaussian takes the rest.
    core, core_scores = density_of(SHAPES["gaussian"], pulse, phase)
    kept = sharp.trailing[0] / trailing[0]
    difference = density - core
    mixed = core + kept * difference
    share = kept * density / mixed
    by_kept: Derivatives = {
        name: (sharp.trailing[1].get(name, 0.0) - kept * derivative) / trailing[0]
        for name, derivative in trailing[1].items()
    }
    merged = [
        (other + share * (score - other), inner)
        for (score, inner), (other, _) in zip(scores, core_scores, strict=True)
    ]
    return mixed, [*merged, (difference / mixed, by_kept)]


def _raised(width: Dependent, floor: Array, by_delay: Array) -> Dependent:
    """(width⁴ + `floor`)^¼. `by_delay` is a quarter of the floor's derivative."""
    value, derivatives = width
    cube = value * value * value
    raised = np.sqrt(np.sqrt(cube * value + floor))
    inverse = 1 / (raised * raised * raised)
    return raised, {
        **{name: cube * inverse * derivative for name, derivative in derivatives.items()},
        "delay": by_delay * inverse,
    }
