"""Intervals of pulse phase, which wrap around at 1."""

from dataclasses import dataclass

import numpy as np

from liv_dashboard.arrays import Array

_DIGITS = 12  # so that (-0.06, 0.06) and (0.94, 0.06) compare equal


@dataclass(frozen=True)
class Window:
    """The phases from `start` (in 0 … 1, included) to `start + width` (excluded)."""

    start: float
    width: float

    @classmethod
    def between(cls, first: float, last: float) -> "Window":
        """The window from `first` forwards to `last`. Ends a whole turn apart give every phase."""
        width = round((last - first) % 1.0, _DIGITS) % 1.0
        if width == 0 and round(last - first, _DIGITS) != 0:
            width = 1.0
        return cls(round(first % 1.0, _DIGITS) % 1.0, width)

    @property
    def centre(self) -> float:
        """The middle, counted so that a window across phase 0 has its centre near 0."""
        centre = self.start + self.width / 2
        return centre - 1 if self.start + self.width > 1 + 10**-_DIGITS else centre

    def contains(self, phase: Array) -> Array:
        """Which of the phases, given in 0 … 1, lie in the window."""
        end = round(self.start + self.width, _DIGITS)
        if end <= 1:
            return (phase >= self.start) & (phase < end)
        return (phase >= self.start) | (phase < round(end - 1, _DIGITS))

    def offset(self, phase: Array) -> Array:
        """The signed distance of each phase from the centre, in −0.5 … 0.5."""
        offset = np.asarray(phase, dtype=float) - self.centre
        return offset - np.floor(offset + 0.5)

    def overlaps(self, other: "Window") -> bool:
        """Whether the windows share more than an edge."""
        gap = abs(float(self.offset(np.array(other.centre))))
        return gap < (self.width + other.width) / 2 - 1e-9
