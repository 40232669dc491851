"""The data set that a scenario names."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from liv_dashboard.analysis.scenario import J0030, STAND_IN, TIMING_FILES, Scenario, timing_paths
from liv_dashboard.data import catalogue, fermi, readers, standin
from liv_dashboard.data.dataset import Dataset
from liv_dashboard.data.light_curves import NEEDS_PHOTONS
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.data.readers.input_files import UPLOAD_PREFIX, listed
from liv_dashboard.data.readers.messages import Untimed
from liv_dashboard.errors import InputError
from liv_dashboard.runtime import progress

if TYPE_CHECKING:
    from liv_dashboard.data.timing.phaser import Phaser

_j0030 = cache(fermi.j0030)
_CONVENTIONS = ("extrapolate", "reference_arrival", "leap_seconds", "data_quality")


def load(scenario: Scenario) -> Dataset:
    """The data that `scenario` names, without a delay. Files are read again when they change."""
    if catalogue.is_named(scenario.dataset):
        if scenario.timing_files():
            raise InputError(f"A timing file cannot be used. {NEEDS_PHOTONS}", "ephemeris")
        return _catalogued(scenario.dataset, fingerprint(scenario))
    if scenario.timing_files():
        return _phased(scenario)
    if scenario.dataset == STAND_IN:
        return standin.stand_in(standin.DEFAULT_SEED if scenario.seed is None else scenario.seed)
    if scenario.dataset == J0030:
        return _j0030()
    return _read(scenario.dataset, _options(scenario), fingerprint(scenario))


def phaser(scenario: Scenario) -> "Phaser":
    """What computes phases from the scenario's timing files, which are read when they change."""
    if scenario.dataset == STAND_IN:
        raise InputError(
            "The stand-in has no arrival times to phase. Name your files with --dataset, or leave "
            "out --ephemeris and --spacecraft.",
            "dataset",
        )
    if not scenario.ephemeris:
        raise InputError("Phases need a timing file. Give it with --ephemeris.", "ephemeris")
    settings = tuple((name, getattr(scenario, name)) for name in (*TIMING_FILES, *_CONVENTIONS))
    status = _status(timing_paths(scenario.timing_files()))
    return _phaser(settings, status, _options(scenario).position)


def is_upload(scenario: Scenario) -> bool:
    """Whether a visitor gave one of its files. Nothing made from those may be kept on disk."""
    return any(part.startswith(UPLOAD_PREFIX) for p in scenario.paths() for part in Path(p).parts)


def fingerprint(scenario: Scenario) -> tuple[tuple[str, int, int], ...]:
    """The name, size and time of change of each of the scenario's files."""
    if catalogue.is_named(scenario.dataset):
        return _status(map(str, catalogue.paths(scenario.dataset)))
    return _status(scenario.paths())


def catalogue_fingerprint() -> tuple[tuple[str, int, int], ...]:
    """Likewise for the whole of the Fermi-LAT catalogue."""
    place = catalogue.folder() or Path()
    return _status([str(place / catalogue.TABLE), str(place / catalogue.CURVES)])


def _status(paths: Iterable[str]) -> tuple[tuple[str, int, int], ...]:
    found = []
    for path in map(Path, paths):
        try:
            for file in sorted(path.rglob("*")) if path.is_dir() else listed(path) or [path]:
                status = file.stat()
                found.append((str(file.absolute()), status.st_size, status.st_mtime_ns))
        except (OSError, ValueError):
            continue  # the reader says what is wrong
    return tuple(found)


def forget_files() -> None:
    """Drop the files that are held in memory."""
    for cached in (_read, _phaser, _timing_files):
        cached.cache_clear()


def _options(scenario: Scenario) -> readers.ReadOptions:
    ra, dec = scenario.ra, scenario.dec
    if ra is None and dec is None and scenario.pulsar:
        ra, dec = PULSARS[scenario.pulsar].ra, PULSARS[scenario.pulsar].dec
    return readers.ReadOptions(
        energy_column=scenario.energy_column,
        phase_column=scenario.phase_column,
        weight_column=scenario.weight_column,
        energy_unit=scenario.energy_unit,
        ra=ra,
        dec=dec,
        radius=scenario.radius,
        decimal=scenario.decimal,
        zenith_max=scenario.zenith_max,
        event_class=scenario.event_class,
    )


def _phased(scenario: Scenario) -> Dataset:
    timing = phaser(scenario)
    built_in = scenario.dataset == J0030
    paths = (str(fermi.j0030_path()),) if built_in else scenario.dataset
    options = replace(fermi.OPTIONS if built_in else _options(scenario), phaser=timing)
    try:
        return timing.recorded(_read(paths, options, fingerprint(scenario)))
    except Untimed as error:
        raise InputError(f"{error} {timing.schedule}.", error.setting) from None


@lru_cache(maxsize=3)
def _phaser(settings: tuple, status: object, target: tuple[float, float] | None) -> "Phaser":
    return _timing_files(settings, status).aimed_at(target)


@lru_cache(maxsize=3)
def _timing_files(settings: tuple, status: object) -> "Phaser":
    progress.report("Reading the timing file", 0, 1)
    from liv_dashboard.data.timing.phaser import Phaser

    found = Phaser.from_files(**dict(settings))
    progress.report("Reading the timing file", 1, 1)
    return found


@lru_cache(maxsize=3)
def _catalogued(name: str, fingerprint: object) -> Dataset:
    return catalogue.dataset(name)


@lru_cache(maxsize=3)
def _read(paths: tuple[str, ...], options: readers.ReadOptions, fingerprint: object) -> Dataset:
    return readers.read(paths, options)
