"""Whether two analyses use the same photons, whatever their files are called."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from liv_dashboard import loading, progress
from liv_dashboard.arrays import Array
from liv_dashboard.data.events import Events
from liv_dashboard.physics.window import Window
from liv_dashboard.resolve import Setup
from liv_dashboard.scenario import STAND_IN

_ROUNDINGS = ((1e-6, 1e-6), (1e-4, 1e-4), (3e-3, 1e-3), (2e-2, 1e-2))
"""Cells in ln E and phase, for copies saved with ever fewer digits."""
_ENERGY_ALONE = 1e-6
"""Cells in ln E, for a copy with other phases."""
_TIME_AND_ENERGY = (1e-3, 0.3)
"""Cells in seconds and ln E, for the same showers reconstructed anew."""


@dataclass(frozen=True, eq=False)
class _Keys:
    """Each photon's cell, in one or two quantities."""

    first: Array
    second: Array | None = None

    def cells(self, shuffled: bool = False) -> tuple[Array, Array]:
        keys = self.first
        if self.second is not None:
            second = np.random.default_rng(0).permutation(self.second) if shuffled else self.second
            keys = (keys << 21) + second
        return np.unique(keys, return_counts=True)


def share_photons(first: Setup, second: Setup) -> bool:
    """Whether photons of one set-up's ON or OFF window are in the other's too."""
    a, b = first.scenario, second.scenario
    low = max(first.selection.e_min, second.selection.e_min)
    high = min(first.selection.e_max, second.selection.e_max)
    if a.dataset == b.dataset and isinstance(a.dataset, str):
        same = a.dataset != STAND_IN or a.seed == b.seed
        touching = any(u.overlaps(v) for u in _windows(first) for v in _windows(second))
        return same and touching and low < high
    if low >= high:
        return False
    ours, theirs = _photons(first, low, high), _photons(second, low, high)
    # The expected data set has no photons that a file could hold.
    return ours.count is None and theirs.count is None and same_photons(ours, theirs)


def same_photons(first: Events, second: Events) -> bool:
    """Whether far more photons coincide than chance explains. It takes about a dozen."""
    if min(len(first), len(second)) < 2:
        return False
    timed = first.time is not None and second.time is not None
    return any(map(_coincide, _keys(first, timed), _keys(second, timed)))


def _windows(setup: Setup) -> list[Window]:
    return [window for window in (setup.selection.on, setup.selection.off) if window]


def _photons(setup: Setup, e_min: float, e_max: float) -> Events:
    """The photons in use, before an injected delay can disguise them."""
    dataset = loading.load(setup.scenario)
    return Events.concatenate([dataset.events(e_min, e_max, w) for w in _windows(setup)])


def _keys(events: Events, timed: bool) -> Iterator[_Keys]:
    log_energy = np.log(events.energy.astype(float))
    for energy_step, phase_step in _ROUNDINGS:
        yield _Keys(_cell(log_energy, energy_step), _cell(events.phase, phase_step))
    yield _Keys(_cell(log_energy, _ENERGY_ALONE))
    if timed and events.time is not None:
        yield _Keys(_cell(events.time, _TIME_AND_ENERGY[0]), _cell(log_energy, _TIME_AND_ENERGY[1]))


def _cell(values: Array, step: float) -> Array:
    return np.rint(np.clip(values.astype(float) / step, -1e18, 1e18)).astype(np.int64)


def _coincide(first: _Keys, second: _Keys) -> bool:
    progress.checkpoint()
    a, b = first.cells(), second.cells()
    # How often two photons of one list share a cell bounds how often two unrelated ones do.
    sizes = np.array([len(first.first), len(second.first)], dtype=float)
    within = np.array([(counts * (counts - 1.0)).sum() / 2 for _, counts in (a, b)])
    pairs = sizes * (sizes - 1) / 2
    chance = sizes.prod() * max(*(within / pairs), (within.sum() + 2) / pairs.sum())
    found = _pairs(a, b)
    if not _exceeds(found, chance):
        return False
    # Two lists on one regular grid, as of times, coincide in that column without being the same.
    return second.second is None or _exceeds(found, _pairs(a, second.cells(shuffled=True)))


def _pairs(first: tuple[Array, Array], second: tuple[Array, Array]) -> float:
    _, i, j = np.intersect1d(first[0], second[0], assume_unique=True, return_indices=True)
    return float(first[1][i] @ second[1][j])


def _exceeds(found: float, chance: float) -> bool:
    return found > max(2 * chance + 5 * math.sqrt(chance), 4)
