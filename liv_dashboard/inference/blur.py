"""The pulse as a grid can hold it.

A narrow pulse, or one that a large delay tilts steeply, would slip between the nodes, and a fit
would exploit that. So a width is raised smoothly to what the grid resolves. Along a steep ridge
this only adds a little to the energy resolution, and it vanishes as the grid gets finer.
"""

import math

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.inference.evolution import Dependent
from liv_dashboard.inference.model import DELAY, PulseModel
from liv_dashboard.physics.shapes import SHAPES

_PER_TRUE_STEP = 0.55
_PER_PHASE_STEP = 0.4


class BlurredPulse:
    """The signal on (phase node, row, true node), and its derivatives.

    Arrays of that size are what an evaluation costs, so only a few are made: the `layers`. The
    signal is `height` times the first, and its derivative by a parameter is a sum of them all,
    with the `coefficients` on (layer, parameter, row, true node).
    """

    def __init__(
        self,
        model: PulseModel,
        p: dict[str, Array],
        amplitude: Dependent,
        log_true: Array,
        true_step: Array,
        phase: Array,
    ) -> None:
        """`amplitude` multiplies the density, and comes with the derivatives of its logarithm."""
        self._shape = shape = model.shape
        self._phase = phase[:, None, None]
        sharp = model.at(p, log_true)
        floor = _floor(model, p, log_true, true_step, len(phase))
        size, columns = floor[0].shape, {name: index for index, name in enumerate(p)}
        sides = 1 + shape.two_sided
        self.coefficients = np.zeros(
            (1 + 2 * sides + shape.heavy_tails, len(p), *size), log_true.dtype
        )

        def fill(layer: int, quantity: Dependent) -> Array:
            for name, derivative in quantity[1].items():
                self.coefficients[layer, columns[name]] = derivative
            return self.coefficients[layer]

        # The layers: the profile; for each side, its changes by a shift and by a stretch; the tails
        by_height, widths = fill(0, amplitude), []
        for side, width in enumerate((sharp.trailing, sharp.leading)[:sides]):
            raised = _raised(width[0], fill(2 + 2 * side, width), *floor)
            fill(1 + 2 * side, sharp.centre)
            widths.append(raised)
        mean = (widths[0] + widths[-1]) / 2
        by_height -= self.coefficients[2 : 1 + 2 * sides : 2].sum(0) / (sides * mean)
        for side, raised in enumerate(widths):
            self.coefficients[1 + 2 * side : 3 + 2 * side] /= raised
        if shape.heavy_tails:
            # A wider core must not raise the tails: they keep their weight, beside a Gaussian.
            self._kept = sharp.trailing[0] / widths[0]
            by_kept = fill(-1, sharp.trailing)
            by_kept /= widths[0]
            by_kept -= self._kept * self.coefficients[2]
        self.height = amplitude[0] / mean
        self.coefficients *= self.height
        self._centre, self._inverse = sharp.centre[0], 1 / widths[0]
        self._skew = widths[0] / widths[-1] - 1

    def layers(self, rows: slice) -> list[Array]:
        """The layers of some of the rows."""
        shape = self._shape
        z = self._phase - self._centre[rows]
        z *= self._inverse[rows]
        if shape.two_sided:
            zero = np.zeros_like(z)  # NumPy is slower with a plain 0
            early = np.minimum(z, zero)
            early *= self._skew[rows]
            z += early
        profile, steepness = shape.profile(z)
        shift, tails = profile * steepness, []
        if shape.heavy_tails:
            kept, (core, core_steepness) = self._kept[rows], SHAPES["gaussian"].profile(z)
            core_shift, tails = core * core_steepness, [profile - core]
            profile, shift = core + kept * tails[0], core_shift + kept * (shift - core_shift)
        if not shape.two_sided:
            return [profile, shift, shift * z, *tails]
        late, early = np.maximum(shift, zero), np.minimum(shift, zero)
        return [profile, late, late * z, early, early * z, *tails]


def _floor(
    model: PulseModel, p: dict[str, Array], log_true: Array, true_step: Array, phases: int
) -> tuple[Array, Array]:
    """The fourth power of the least width, and a quarter of its derivative by the delay."""
    # Beyond the window's edge the ridge no longer matters, and the floor stops growing.
    lever = np.exp(p["order"] * (log_true - math.log(model.pivot)))
    delay = np.abs(p["delay"])
    moved, reach = delay * lever, delay + 1.5 * model.window.width
    per_turn = _PER_TRUE_STEP * true_step * p["order"]
    tilt = per_turn * np.minimum(moved, reach)
    by_delay = per_turn * np.where(moved > reach, 1, lever) * np.sign(p["delay"])
    spacing = _PER_PHASE_STEP * math.pi / 2 * model.window.width / phases
    cube = tilt * tilt * tilt
    return cube * tilt + spacing**4, cube * by_delay


def _raised(width: Array, derivatives: Array, floor: Array, by_delay: Array) -> Array:
    """(width⁴ + floor)^¼. The width's `derivatives` are changed in place to the result's."""
    cube = width * width * width
    fourth = cube * width + floor
    raised = np.sqrt(np.sqrt(fourth))
    inverse = raised / fourth
    derivatives *= cube * inverse
    derivatives[DELAY] = by_delay * inverse
    return raised
