"""What the compiled loops take: a pulse model and its data, as plain arrays.

A node is a true energy with a response, and a photon without one. The data's first axis counts
experiments: one for real data, and many for toys.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from liv_dashboard.arrays import Array

ORDER, DELAY = 0, 1
"""The first two columns of every parameter row."""
CENTRE, TRAILING, LEADING, AMPLITUDE = QUANTITIES = range(4)
"""What describes a component at one energy. The amplitude is a logarithm."""
BELOW, ABOVE = 1, 2
"""A term that holds only on one side of the transition energy."""
GAUSSIAN, LORENTZIAN, TABULATED = range(3)
MIN_WIDTH = 0.002
FLOOR_BLEND = 0.0005
"""A width that evolves below `MIN_WIDTH` levels off this much lower, smoothly."""
PER_TRUE_STEP, PER_PHASE_STEP = 0.55, 0.4
"""The least widths on a grid, in its steps. The nodes in energy sum such a Gaussian to 0.5%. In
phase a little less does, since the steps are quoted for the window's middle, where they are widest.
"""


class PulseTables(NamedTuple):
    """Each quantity of each component is a sum of terms: a parameter times a row of `basis`."""

    terms: Array
    """Column (−1 for a constant), component, quantity, whether it is a logarithm, and side."""
    basis: Array
    """(order − 1, term, node)"""
    log_energy: Array
    """Of the nodes, ascending."""
    true_step: Array
    """The spacing of the nodes in ln E. Like `phase_step`, it is zero for single photons."""
    lever: Array
    """(E / pivot)ⁿ at (order − 1, node)."""
    phase_step: float
    transition: int
    """The column of the transition's ln E."""
    components: int
    wrapped: bool
    shape: Array
    """`Shape.table`"""
    kind: int
    """`GAUSSIAN` and `LORENTZIAN` are computed in place, twice as fast as others are looked up."""
    window: float
    """The width of the ON window."""


class GridTables(NamedTuple):
    """For the extended likelihood: counts on a grid of phase and reconstructed energy."""

    counts: Array = np.empty((0, 0, 0))
    """(experiment, phase, energy)"""
    phase: Array = np.zeros(1)
    """From the window's centre."""
    phase_weight: Array = np.empty(0)
    basis: Array = np.empty((0, 0))
    kernel: Array = np.empty((0, 0))
    """The signal on the nodes, times `basis` if that is not empty, times this, times `scale`, is
    its ratio to the background at each reconstructed energy."""
    scale: Array = np.empty((0, 0))
    """(experiment, energy)"""
    exposure: Array = np.empty((0, 0))
    """(sample, node)"""
    samples: Array = np.empty(0)
    """Where each sample's energies start, and where the last ones end."""
    events: Array = np.empty((0, 0))
    """(experiment, sample): ON and OFF together."""
    lowest_level: Array = np.empty(0)
    """By sample: the OFF events' share."""


class PhotonTables(NamedTuple):
    """For the conditional likelihood: one photon at each node."""

    phase: Array = np.empty((0, 0))
    """From the window's centre: (experiment, node)."""
    on: Array = np.empty((0, 0))
    """How much each counts in the ON window: (experiment, node)."""
    counts: Array = np.empty((0, 0))
    """And in both windows."""
    total_width: float = 1.0
    """Of those windows."""


class PriorTables(NamedTuple):
    """Gaussian priors, each on a linear function of the parameters or on its exponential."""

    slopes: Array
    offset: Array
    exponential: Array
    error: Array
    mean: Array
    """(experiment, prior)"""


class Tables(NamedTuple):
    """One likelihood. Either `grid` or `photons` is empty, so that one compilation serves both."""

    pulse: PulseTables
    grid: GridTables
    photons: PhotonTables
    priors: PriorTables

    @classmethod
    def of(cls, pulse: PulseTables, data: GridTables | PhotonTables, priors: PriorTables) -> Self:
        """The tables in the one set of types that the loops are compiled for."""
        if isinstance(data, GridTables):
            return cls(pulse, _typed(data), _typed(PhotonTables()), priors)
        return cls(pulse, _typed(GridTables()), _typed(data), priors)


def _typed(tables: Any) -> Any:
    types = {"samples": np.int64, "events": float, "lowest_level": float}
    return tables._make(
        np.array(value, types.get(name, np.float32), order="C") if np.ndim(value) else float(value)
        for name, value in tables._asdict().items()
    )
