"""The third Fermi-LAT pulsar catalogue, 3PC: Smith et al., ApJ 958, 191 (2023).

Its files are never part of the package. `liv-dashboard download 3pc` fetches them.
"""

import ast
import difflib
import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from platformdirs import user_cache_path

from liv_dashboard import errors
from liv_dashboard.arrays import Array
from liv_dashboard.data.dataset import Dataset, SourceFile
from liv_dashboard.data.light_curves import LightCurves
from liv_dashboard.errors import InputError

PREFIX = "3pc:"
CREDIT = "Fermi-LAT 3PC (Smith et al., ApJ 958, 191)"
TABLE, CURVES = "3PC_Catalog+SEDs_20230803.fits.gz", "3PC_auxiliary_20230728"
ABSENT = (
    "The Fermi-LAT pulsar catalogue is not here: fetch its 5 MB with “liv-dashboard download 3pc”, "
    "or set LIV_CATALOGUE to a copy of catalogs/fermi from gammapy-data."
)
NICKNAMES = {"CRAB": "J0534+2200", "VELA": "J0835-4510", "GEMINGA": "J0633+1746"}
_BANDS = (50, 100), (100, 300), (300, 1000), (1000, 3000), (3000, 100_000), (10_000, 100_000)
"""In MeV, as the columns are named. The last lies within the one before."""
_SLOWEST_RECYCLED = 30.0
"""In ms. The catalogue's millisecond pulsars are faster, and the Crab, at 34, is not."""
_LEFT_OUT = (
    "The shift within each band is averaged over the catalogue's spectrum. The exposure, the "
    "weights and the energy resolution are left out of that, and could change a limit by about 10%."
)


class Spectrum(NamedTuple):
    """The catalogue's power law with a super-exponential cutoff, PLEC4."""

    slope: float
    """Of ln dN/dE against ln E at the pivot."""
    pivot: float
    """GeV"""
    curvature: float
    power: float

    def log_rate(self, energy: Array) -> Array:
        """ln dN/dlnE, up to a constant."""
        x, d, b = energy / self.pivot, self.curvature, self.power
        return (1 + self.slope + d / b) * np.log(x) + d / b**2 * (1 - x**b)


@dataclass(frozen=True)
class Entry:
    """One pulsar of the catalogue."""

    name: str
    """Such as J0614-3329."""
    other_name: str
    period: float
    """ms"""
    distance: float | None
    """kpc. None if only a bound is known."""
    distance_errors: tuple[float, float]
    """Downwards and upwards."""
    method: str
    """Of the distance: P for a parallax, DM for the dispersion measure, and a few others."""
    position: tuple[float, float]
    """Right ascension and declination, in degrees."""
    galactic: tuple[float, float]
    """Longitude and latitude."""
    spectrum: Spectrum
    own_spectrum: bool
    """If not, it has the catalogue's median one."""

    @property
    def millisecond(self) -> bool:
        """Whether it is a recycled pulsar, and not a young one."""
        return self.period < _SLOWEST_RECYCLED

    @property
    def label(self) -> str:
        """Its name, with the one by which everybody knows it."""
        known = [word.capitalize() for word, name in NICKNAMES.items() if name == self.name]
        return f"PSR {self.name}" + "".join(f" ({word})" for word in known)


def cache_folder() -> Path:
    """Where a download goes."""
    return user_cache_path("liv-dashboard") / "3pc"


def folder() -> Path | None:
    """The first copy under LIV_CATALOGUE, under GAMMAPY_DATA or in the cache, if there is one."""
    named = [Path(path) for name in ("LIV_CATALOGUE", "GAMMAPY_DATA") if (path := os.getenv(name))]
    places = [place / inner for place in named for inner in ("", "catalogs/fermi")]
    places.append(cache_folder())
    return next((p for p in places if (p / TABLE).is_file() and (p / CURVES).is_dir()), None)


def is_named(dataset: object) -> bool:
    """Whether the setting `dataset` names one of the catalogue's pulsars."""
    return isinstance(dataset, str) and dataset.lower().startswith(PREFIX)


def short_name(dataset: str) -> str:
    """Vela for 3pc:J0835-4510, and otherwise the name as it was given. It needs no catalogue."""
    word = dataset.upper().removeprefix(PREFIX.upper()).replace(" ", "+")
    return next((k.capitalize() for k, name in NICKNAMES.items() if word in (k, name)), word)


def entries() -> dict[str, Entry]:
    """Every pulsar by its name."""
    if not (place := folder()):
        raise InputError(ABSENT, "dataset")
    return _entries(place / TABLE, (place / TABLE).stat().st_mtime_ns)


def entry(name: str) -> Entry:
    """The pulsar of a name, as in 3pc:J0614-3329, J0614, PSR B0833-45 or vela."""
    # A link that was typed by hand turns a plus into a blank.
    word = name.upper().removeprefix(PREFIX.upper()).removeprefix("PSR").strip()
    word = word.replace("−", "-").replace("–", "-").replace(" ", "+")
    word, known = NICKNAMES.get(word, word), entries()
    found = [one for one in known.values() if word in (one.name, one.other_name)]
    found = found or [one for one in known.values() if one.name.startswith((word, f"J{word}"))]
    if len(found) == 1:
        return found[0]
    close = [one.name for one in found[:3]] or difflib.get_close_matches(word, known, 3)
    hint = f" Did you mean {' or '.join(close)}?" if close else ""
    raise InputError(f"“{name[:40]}” does not name one pulsar of the catalogue.{hint}", "dataset")


def curves_file(name: str) -> str:
    """Where a pulsar's light curves are within a copy."""
    return f"{CURVES}/{name}_3PC_data.fits.gz"


def paths(name: str) -> tuple[Path, Path]:
    """The files of the catalogue's table, and of a pulsar's light curves."""
    pulsar, place = entry(name), folder()
    assert place is not None
    return place / TABLE, place / curves_file(pulsar.name)


def dataset(name: str) -> Dataset:
    """A pulsar's light curves."""
    pulsar, (table, path) = entry(name), paths(name)
    if not path.is_file():
        raise InputError(f"This copy of the catalogue lacks {path.name}. Fetch it anew.", "dataset")
    (rows,) = _tables(path, "GAMMA_LC")
    rows = rows[rows["Ph_Max"] < 1 + 1e-4]  # the second turn repeats the first
    sums, variance = (
        np.array([rows[f"{kind}{low}_{high}_WtCt"] for low, high in _BANDS], float) ** power
        for kind, power in (("", 1), ("Unc_", 2))
    )
    edges = np.array(_BANDS) / 1000
    edges[-2, 1] = edges[-1, 0]
    for values in sums, variance:
        values[-2] = np.maximum(values[-2] - values[-1], 0)
    phase = (np.arange(len(rows)) + 0.5) / len(rows)
    # The errors count one photon more than a bin holds, which no weight above 1 should stand for.
    spectrum = pulsar.spectrum.log_rate
    curves = LightCurves.of(edges, phase, sums, variance, spectrum, largest_weight=1.0)
    borrowed = f"The catalogue has no spectrum of {pulsar.label}, so its median one stands in."
    return Dataset(
        f"Real: {pulsar.label} in {CREDIT}",
        False,
        curves,
        (float(curves.edges.min()), float(curves.edges.max())),
        position=pulsar.position,
        instruments=("Fermi-LAT",),
        warnings=(_LEFT_OUT, *[borrowed] * (not pulsar.own_spectrum)),
        files=tuple(
            SourceFile(p.name, hashlib.sha256(p.read_bytes()).hexdigest()) for p in (table, path)
        ),
    )


def _tables(path: Path, *names: str) -> list[Any]:
    from astropy.io import fits

    damaged = errors.damaged(path.name, "FITS")
    with errors.reading(path.name, damaged, "astropy"), fits.open(path) as hdus:
        return [np.array(hdus[name].data) for name in names]


@lru_cache(maxsize=2)
def _entries(path: Path, changed: int) -> dict[str, Entry]:
    pulsars, sources = _tables(path, "PULSARS_BIGFILE", "LAT_Point_Source_Catalog")
    columns = "PLEC_IndexS_b23", "Pivot_Energy_b23", "PLEC_ExpfactorS_b23", "PLEC_Exp_Index_b23"
    values = np.column_stack([sources[name] for name in columns]) / [1, 1000, 1, 1]
    spectra = {
        _text(name).removeprefix("PSR").strip(): Spectrum(*row.tolist())
        for name, row in zip(sources["assoc_new"], values, strict=True)
        if np.isfinite(row).all()
    }
    usual, found = Spectrum(*np.median(list(spectra.values()), axis=0).tolist()), {}
    for row in pulsars:
        name, distance = _text(row["PSRJ"]), _text(row["D3PC"])
        found[name] = Entry(
            name,
            _text(row["NAME"]),
            1000 / float(row["F0"]),
            float(distance) if distance[:1].isdigit() else None,
            tuple(map(float, ast.literal_eval(_text(row["e_D3PC_stat"])))),  # type: ignore[arg-type]
            _text(row["D3PCmeth"]),
            (float(row["RAJD"]), float(row["DECJD"])),
            (float(row["Gl"]), float(row["Gb"])),
            spectra.get(name, usual),
            name in spectra,
        )
    return found


def _text(cell: bytes) -> str:
    return cell.decode(errors="replace").strip()
