"""A pulsar's timing model, evaluated by PINT."""

import io
import math
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table
from pint.models.model_builder import ModelBuilder
from pint.models.parameter import funcParameter
from pint.observatory import Observatory, get_observatory
from pint.observatory.topo_obs import TopoObs
from pint.toa import TOAs

from liv_dashboard.arrays import Array
from liv_dashboard.data.readers.clock import DAY, behind
from liv_dashboard.data.readers.messages import Note, listing
from liv_dashboard.data.timing import solar_system
from liv_dashboard.data.timing.interpolation import interpolate
from liv_dashboard.data.timing.kernels import Kernel, Kernels, difference, remedy
from liv_dashboard.data.timing.par_file import ParFile, Selective, refusal
from liv_dashboard.data.timing.par_terms import number
from liv_dashboard.errors import reading

TOLERANCE = 1e-5
"""Turns by which interpolation may err: a thousandth of the narrowest gamma-ray peak."""
_LONGEST_PIECE = 1.0
"""Days. The checks of a piece then lie closer than any feature of a model but an orbit's."""
_PIECES_PER_ORBIT = 8
_PLANETS = ("jupiter", "saturn", "venus", "uranus", "neptune")
_SIGNED = ("H3", "STIGMA", "M2")
"""A fit may leave these below zero. PINT's reader refuses that, but its formulas hold."""
_MISPLACED = 0.01
"""Turns. A peak that has moved so far loses part of its wing in a known window."""
_YEAR = 365.25
_PROGRAMS = {"pint": "PINT", "tempo2": "Tempo2"}


class Ephemeris:
    """A timing model. `warnings` names all that was substituted in reading it.

    `convention` is "pint" or "tempo2": whose reading of the reference arrival sets phase 0.
    It is made and used within `solar_system.offline`.
    """

    def __init__(self, par: ParFile, kernels: Kernels, convention: str = "pint") -> None:
        self.par, self.file, self.pulsar = par, par.file, par.aside.get("PSR", "")
        self.kernels, self.kernel = kernels, kernels.used(par.planets)
        self.warnings: list[str] = list(par.warnings)
        self._reference_on_earth: float | None = None
        name = par.file.name
        damage = str(refusal(name, "cannot be used by PINT: {reason}", "Correct it"))
        with reading(name, damage, "pint", "astropy", setting="ephemeris"):
            self._read(par)
            self._note_substitutions(par)
            self.absolute, zero = self._phase_zero(par, convention)
            self._zero = zero + par.value("PHOFF")
            if not np.isfinite(self._zero + self._exact(self._sample(1), False)).all():
                raise refusal(
                    name, "gives no finite phase", "Correct its terms that are no numbers"
                )

    def _read(self, par: ParFile) -> None:
        name = par.file.name
        builder = ModelBuilder()
        lines, unknown = self._known_terms(par, builder)
        text = io.StringIO("\n".join([*lines, f"UNITS {par.units}"]))
        # In ELL1H, Tempo2 leaves the Shapiro delay's first two harmonics to the orbit's own terms.
        tempo2 = par.aside.get("EPHVER") == "5" or par.terms.get("BINARY", "").upper() == "T2"
        shapiro = "absorbed" if tempo2 else "full"
        model = builder(
            text, allow_name_mixing=True, allow_tcb=True, allow_T2=True, ell1h_shapiro=shapiro
        )
        for key in _SIGNED:
            if par.terms.get(key, "").startswith("-") and key in model.params:
                model[key].value *= -1
        if not any(part.startswith("Astrometry") for part in model.components):
            raise refusal(name, "states no position", "Add RAJ and DECJ")
        if model.PEPOCH.value is None:
            raise refusal(name, "states no epoch for F0", "Add PEPOCH")
        if "AstrometryEcliptic" in model.components:
            model = model.as_ICRS()  # for ecliptic axes PINT would load a kernel of its own
        self._model = model
        if "IFunc" in model.components and model.SIFUNC.value != 2:
            raise refusal(
                name, "has IFUNC terms of a kind that PINT does not follow", "Refit with SIFUNC 2"
            )
        self.frequency = float(model.F0.value)
        if not 0 < self.frequency < math.inf:
            raise refusal(name, "has a spin frequency F0 that is not positive", "Correct it")
        where = model.coords_as_ICRS()
        self.position = float(where.ra.deg), float(where.dec.deg)
        self.direction: Array = model.ssb_to_psb_xyz_ICRS().to_value(units.one)
        self._longest = _LONGEST_PIECE
        if model.is_binary:
            orbit = abs(float(model.pb()[0].to_value("d")))
            self._longest = min(_LONGEST_PIECE, orbit / _PIECES_PER_ORBIT)
            unknown += self._idle_terms()
        if unknown:
            self.warnings.append(
                f"PINT does not know {listing(dict.fromkeys(unknown), 4)} in {name}, or not in "
                "this model, and left that out. The effect is unknown: check the phase against "
                "time."
            )

    def turns(self, mjd: Array, barycentric: bool) -> Array:
        """The phase with whole turns, at MJDs in TT at the geocentre or TDB at the barycentre."""
        turns = interpolate(lambda t: self._exact(t, barycentric), mjd, self._longest, TOLERANCE)
        return turns - self._zero

    def directions(self, mjd: Array) -> Array:
        """Unit vectors to the pulsar, with its proper motion."""
        return self._model.ssb_to_psb_xyz_ICRS(mjd.astype(float)).to_value(units.one)

    def stand_in(self, mjd: Array, barycentric: bool, warnings: list[str]) -> bool:
        """Warn of the kernel that stands in for the file's. Is phase 0 still where it puts it?

        Two kernels' barycentres lie apart. That cancels if both the events and the reference
        arrival were on the Earth, and plays no part if both are barycentred.
        """
        name, wanted, reference = self.file.name, self.par.planets, self._reference_on_earth
        if self.kernels.find(wanted) or (barycentric and reference is None):
            return True
        dates = np.array([mjd.min(), mjd.max(), reference or mjd.min()], float)
        slow, rest = difference((wanted or "DE200", self.kernel.name), dates, self.direction)
        cancels = not barycentric and (reference is not None or not self.absolute)
        if cancels:
            rest *= min(2, 2 * math.pi * np.ptp(dates) / _YEAR)
            slow -= slow[2]
        size = max(rest, *np.abs(slow[2:] if barycentric else slow[:2]))
        moved = bool(wanted and size * self.frequency > _MISPLACED)
        text = f"The planetary ephemeris {self.kernel.name} was used, where {name} "
        if wanted:
            text += f"asks for {wanted}. That moves the phases by about {self.size(size)}"
            text += ", so phase 0 is arbitrary and the known windows do not apply" * moved
            text += f". To avoid it, {remedy(wanted)}."
        else:
            text += f"names none. With DE200 the phases would differ by about {self.size(size)}."
        warnings.append(Note(text, "stand-in", size))
        return not moved

    def size(self, seconds: float) -> str:
        """A time for a message, also in turns of this pulsar."""
        time = f"{seconds * 1e6:.2g} µs" if seconds < 1e-4 else f"{seconds * 1e3:.2g} ms"
        turns = np.format_float_positional(seconds * self.frequency, 1, fractional=False, trim="-")
        return f"{time} ({turns} turns)"

    def _exact(self, mjd: Array, barycentric: bool, megahertz: float = math.inf) -> Array:
        phase = self._model.phase(self._toas(mjd, barycentric, megahertz), abs_phase=False)
        return np.asarray(phase.int, np.longdouble) + np.asarray(phase.frac)

    def _toas(self, mjd: Array, barycentric: bool, megahertz: float = math.inf) -> TOAs:
        tdb = mjd if barycentric else solar_system.convert(mjd, "tt", "tdb")
        planets = _PLANETS if self._model.PLANET_SHAPIRO.value else ()
        return _toas(tdb, barycentric, megahertz, planets, self.kernel)

    def _sample(self, count: int) -> Array:
        """Some MJDs over the years after the epoch, at no regular phase of any orbit."""
        mjd = self._model.PEPOCH.value + 100 * np.sqrt(np.arange(count) ** 3)
        return np.clip(mjd.astype(np.longdouble), *self.kernel.covered)

    def _known_terms(self, par: ParFile, builder: ModelBuilder) -> tuple[list[str], list[str]]:
        """The lines for PINT, and the names of the terms that it does not know."""
        lines = [(k, f"{k} {v.lstrip('-') if k in _SIGNED else v}") for k, v in par.terms.items()]
        lines += [(term.key, str(term)) for term in par.selective if term.selector == "MJD"]
        known, unknown = [], []
        for key, line in lines:
            try:
                builder.all_components.alias_to_pint_param(key)
            except ValueError:
                unknown.append(key[:20])
                continue
            if key in par.repeated:
                raise refusal(par.file.name, f"states {key} twice", "Keep the right one")
            known.append(line)
        return known, unknown

    def _idle_terms(self) -> list[str]:
        """The orbit's terms that PINT has read, but on which its delay does not depend."""
        model, toas, idle = self._model, self._toas(self._sample(8), False), []
        delay = model.delay(toas)
        orbit = next(part for name, part in model.components.items() if name.startswith("Binary"))
        for term in (model[key] for key in orbit.params):
            key = next((k for k in (term.name, *term.aliases) if k in self.par.terms), "")
            stated, value = number(self.par.terms.get(key, "nan")), term.value
            if not abs(stated) > 0:
                continue
            if isinstance(term, funcParameter):  # PINT derives it from others, whatever is stated
                idle += [] if value and math.isclose(value, stated, rel_tol=0.01) else [key]
            elif isinstance(value, float | np.floating):
                term.value = 0.99 * value
                idle += [key] if (model.delay(toas) == delay).all() else []
                term.value = value
        return idle

    def _note_substitutions(self, par: ParFile) -> None:
        name, given = self.file.name, self.kernels.given
        if given and given.file and given is not self.kernel:
            self.warnings.append(
                f"{name} asks for {par.planets}, which was used. {given.file.name} serves only to "
                f"correct times that were barycentred with {given.name or 'it'}."
            )
        missing = [
            k for k, day in zip(("START", "FINISH"), par.dates, strict=True) if math.isinf(day)
        ]
        if missing and math.isinf(par.table_dates[0]):
            self.warnings.append(
                f"{name} states no {' or '.join(missing)}, so it is taken to hold for all the "
                "events. Check the phase against time."
            )
        if par.aside.get("CLOCK", "TT(TAI)").upper() not in ("TT(TAI)", "UNCORR"):
            self.warnings.append(
                f"The clock TT(TAI) was used in place of the one that {name} names. That shifts "
                f"all phases nearly alike, by at most {self.size(3e-5)}."
            )
        if par.units == "TCB":
            self.warnings.append(
                f"{name} is in TCB, and PINT converted it to TDB without a new fit. Phases are "
                f"likely to differ by about {self.size(1e-6)}."
            )
        if "UNITS" not in par.aside:
            other = "TDB" if par.units == "TCB" else "TCB"
            drift = 1.55e-8 * self.frequency * _YEAR * DAY
            self.warnings.append(
                f"{name} states no UNITS, and was read as {par.units}. If it is in {other}, the "
                f"pulse drifts by {drift:,.1f} turns a year: then add the line UNITS {other}."
            )

    def _phase_zero(self, par: ParFile, convention: str) -> tuple[bool, Array]:
        """Whether the file fixes phase 0, and the model's phase there.

        PINT would do this too, but it fetches the clock files of the telescope in TZRSITE.
        """
        site = _observatory(par.aside.get("TZRSITE", "ssb"))
        needed = ["TZRMJD", "TZRSITE", *(["TZRFRQ"] if "DM" in par.terms else [])]
        missing = [key for key in needed if key not in par.aside]
        if missing or site is None:
            cause = f"states no {listing(missing, 3)}" if missing else "names an unknown TZRSITE"
            self.warnings.append(
                f"{self.file.name} {cause}, so phase 0 is arbitrary and the pulsar's known "
                "windows do not apply."
            )
        if site is None or "TZRMJD" in missing:
            return False, _one(0)
        mjd, megahertz = _one(par.value("TZRMJD")), float(par.value("TZRFRQ")) or math.inf
        jumps = [term for term in par.selective if _selects(term, mjd[0], megahertz, site)]
        if barycentric := site.name == "barycenter":
            mjd = mjd + (behind(mjd, "tcb") / DAY if par.units == "TCB" else 0)
        else:
            mjd = self._at_geocentre(mjd + behind(mjd, "utc", calendar=True) / DAY, site)
            self._reference_on_earth = float(mjd[0])
        zeros = self._zeros(mjd, barycentric, megahertz, jumps)
        other = "tempo2" if convention == "pint" else "pint"
        if abs(shift := float((zeros[convention] - zeros[other] + 0.5)[0] % 1 - 0.5)) > TOLERANCE:
            causes = ["the dispersion at TZRFRQ"] if barycentric and megahertz < math.inf else []
            causes += [f"{term.key} {term.selector}" for term in jumps if term.key == "JUMP"]
            self.warnings.append(
                f"PINT applies {listing(dict.fromkeys(causes))} to the reference arrival of "
                f"{self.file.name}, and Tempo2 does not. {_PROGRAMS[convention]} was followed. "
                f"With --reference-arrival {other} all phases would move by {shift:+.2g} turns."
            )
        return not missing, zeros[convention]

    def _at_geocentre(self, tt: Array, site: Any) -> Array:
        if not isinstance(site, TopoObs):
            return tt
        self.warnings.append(
            f"Phase 0 was set without the clock corrections of the telescope {site.name}. "
            f"That shifts all phases alike, typically by {self.size(3e-6)}."
        )
        place = units.Quantity(site.earth_location_itrf().geocentric).to_value("m")
        return solar_system.at_geocentre(tt, solar_system.site_positions(place, tt), self.direction)

    def _zeros(
        self, mjd: Array, barycentric: bool, megahertz: float, selecting: list[Selective]
    ) -> dict[str, Array]:
        """The phase of the reference arrival in each convention, given the terms that select it."""
        dated, others = 0.0, 0.0  # the model has only the jumps that go by date
        for term in selecting:
            turns = float(number(term.value)) * self.frequency
            if term.key == "JUMP" and term.selector == "MJD":
                dated += turns
            elif term.key == "JUMP":
                others += turns
            elif term.selector != "MJD":
                self.warnings.append(
                    f"{term.key[:20]} in {self.file.name} holds for the reference arrival, and was "
                    "left out. That shifts all phases alike."
                )
        phase = self._exact(mjd, barycentric, megahertz)
        plain = self._exact(mjd, True) if barycentric and megahertz < math.inf else phase
        return {"pint": phase + others, "tempo2": plain - dated}


def _one(value: Any) -> Array:
    return np.array([value], np.longdouble)


def _selects(term: Selective, mjd: float, megahertz: float, site: Any) -> bool:
    if term.selector == "TEL":
        return _observatory(term.selection[0]) is site
    low, high = sorted(map(number, term.selection))
    return bool(low <= (mjd if term.selector == "MJD" else megahertz) <= high)


def _observatory(code: str) -> Any:
    """A site from PINT's own list. It would ask the network about any other."""
    for name, aliases in Observatory.names_and_aliases().items():
        if code.lower() in (name, *aliases) and name != "stl_geo":
            return get_observatory(name)
    return None


def _toas(
    tdb: Array, barycentric: bool, megahertz: float, planets: tuple[str, ...], kernel: Kernel
) -> TOAs:
    """PINT's table of arrivals at the geocentre or the barycentre.

    Filled a column at a time it costs a fiftieth of `get_TOAs_array`, which makes objects for each
    row, and it needs no clock file.
    """
    n, time = len(tdb), solar_system.as_time(tdb, "tdb")
    place, velocity = np.zeros((n, 3)) * units.km, np.zeros((n, 3)) * units.km / units.s
    if not barycentric:
        place, velocity = solar_system.position_velocity("earth", time, kernel)
    columns = {
        "index": np.arange(n),
        "mjd_float": tdb.astype(float) * units.day,
        "tdbld": tdb,
        "error": np.ones(n) * units.us,
        "freq": np.full(n, megahertz) * units.MHz,
        "obs": np.full(n, "barycenter" if barycentric else "geocenter"),
        "flags": np.full(n, {}),
        "delta_pulse_number": np.zeros(n),
        "ssb_obs_pos": place,
        "ssb_obs_vel": velocity,
    }
    for body in ("sun", *planets):
        columns[f"obs_{body}_pos"] = solar_system.position_velocity(body, time, kernel)[0] - place
    return TOAs(toatable=Table(columns))
