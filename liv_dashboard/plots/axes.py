"""An axis laid out: its transformation to straight coordinates, its range and its ticks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from liv_dashboard.arrays import Array
from liv_dashboard.formatting import number, power_of_ten
from liv_dashboard.plots.chart import Axis

_MOST_TICKS = 7


@dataclass(frozen=True)
class Scale:
    """Maps values to drawing coordinates, which run from `low` to `high`."""

    axis: Axis
    low: float
    high: float

    @classmethod
    def around(cls, axis: Axis, values: Iterable[ArrayLike]) -> "Scale":
        """The axis over its own range, or else over the finite values with a margin."""
        if axis.range is not None:
            low, high = _forward(axis, axis.range)
            return cls(axis, float(low), float(high if high > low else low + 1))
        if axis.names:
            return cls(axis, -0.6, len(axis.names) - 0.4)
        found = _forward(axis, np.concatenate([np.empty(0), *map(np.ravel, values)]))
        found = found[np.isfinite(found)]
        low, high = (found.min(), found.max()) if len(found) else (0.0, 1.0)
        margin = 0.06 * (high - low) or 0.1 * abs(low) or 1.0
        floor = low if low == 0 and high > 0 and axis.scale == "linear" else low - margin
        return cls(axis, float(floor), float(high + margin))

    def __call__(self, values: ArrayLike) -> Array:
        """Drawing coordinates. What lies far outside the range, or at infinity, stops near it."""
        span = self.high - self.low
        return np.clip(_forward(self.axis, values), self.low - 5 * span, self.high + 5 * span)

    def ticks(self) -> dict[float, str]:
        """The label at each tick's drawing coordinate."""
        if self.axis.names:
            return {float(index): name for index, name in enumerate(self.axis.names)}
        low, high = _backward(self.axis, np.array([self.low, self.high]))
        if self.axis.scale == "log" and high > 4 * low:
            values = _decades(low, high, _MOST_TICKS)
        elif self.axis.scale == "symlog" and max(-low, high) > 6 * self.axis.linear:
            steps = _decades(0.9 * self.axis.linear, max(-low, high), _MOST_TICKS // 2)
            values = np.concatenate([-steps[::-1], [0], steps])
        else:
            values = _round_steps(low, high)
        values = values[(values >= low - 1e-9 * abs(low)) & (values <= high + 1e-9 * abs(high))]
        return dict(zip(self(values).tolist(), map(_label, values), strict=True))


def _forward(axis: Axis, values: ArrayLike) -> Array:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if axis.scale == "log":
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(array, 0))
    return np.arcsinh(array / axis.linear) if axis.scale == "symlog" else array


def _backward(axis: Axis, values: Array) -> Array:
    if axis.scale == "log":
        return 10**values
    return np.sinh(values) * axis.linear if axis.scale == "symlog" else values


def _round_steps(low: float, high: float) -> Array:
    least = (high - low) / (_MOST_TICKS - 1)
    step = min(
        s for s in np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(least)) if s >= least
    )
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def _decades(low: float, high: float, most: int) -> Array:
    """The finest of the 1-2-5, 1-3 and whole-decade series that is not crowded."""
    powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    plain = low >= 1e-4 and high < 1e5
    for factors in ([1, 2, 5], [1, 3], [1]):
        values = np.outer(powers, factors).ravel()
        values = values[(values >= low * (1 - 1e-9)) & (values <= high * (1 + 1e-9))]
        if len(values) <= (most if plain else min(most, 4)):
            return values
    return values[:: math.ceil(len(values) / most)]


def _label(value: float) -> str:
    digits = len(f"{abs(value):.8e}".split("e")[0].rstrip("0").replace(".", ""))
    text = number(value, max(digits, 1))
    return power_of_ten(round(math.log10(value))) if text.startswith("1 ×") else text
