"""Phase windows suggested by the light curve itself."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from liv_dashboard.arrays import Array
from liv_dashboard.physics.window import Window

BINS = 500
_PHASES = (np.arange(BINS) + 0.5) / BINS


def suggest_on(counts: Array, avoid: Window | None = None) -> tuple[float, float] | None:
    """Three widths on each side of the most significant peak, in a light curve of `BINS` bins.

    The window stays clear of `avoid`. There is none if `avoid` leaves no room.
    """
    best, found = -np.inf, None
    for width in np.geomspace(0.005, 0.05, 9):
        smooth = gaussian_filter1d(counts, width * BINS, mode="wrap")
        score = (smooth - counts.mean()) * np.sqrt(width)
        if avoid is not None:
            score[np.abs(avoid.offset(_PHASES)) < avoid.width / 2 + 3 * width + 0.001] = -np.inf
        if score.max() > best:
            best, peak = score.max(), _PHASES[score.argmax()]
            found = round(float(peak - 3 * width), 3), round(float(peak + 3 * width), 3)
    return found


def suggest_off(counts: Array, on: Window) -> tuple[float, float]:
    """The emptiest stretch outside the ON window, a third of a turn wide if there is room."""
    width = min(0.33, 0.8 * (1 - on.width))
    level = uniform_filter1d(counts, max(1, round(width * BINS)), mode="wrap")
    level[np.abs(on.offset(_PHASES)) < (on.width + width) / 2 + 0.001] = np.inf
    centre = _PHASES[level.argmin()]
    return round(float(centre - width / 2), 3), round(float(centre + width / 2), 3)
