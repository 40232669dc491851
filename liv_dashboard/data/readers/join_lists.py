"""Joining the event lists of several files into one data set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from liv_dashboard.arrays import Array
from liv_dashboard.data import coincidence
from liv_dashboard.data.dataset import Dataset, Reading
from liv_dashboard.data.events import Events
from liv_dashboard.data.phase_cuts import find_cuts
from liv_dashboard.data.readers import sky
from liv_dashboard.data.readers.clock import DAY
from liv_dashboard.data.readers.event_list import (
    FAULTS,
    OUTSIDE_GTI,
    OUTSIDE_RADIUS,
    UNTIMED,
    EventList,
)
from liv_dashboard.data.readers.messages import Counted, Untimed, counted, distinct, listing
from liv_dashboard.data.readers.times import Intervals
from liv_dashboard.errors import InputError

SIMULATED = "LIVSIM"
"""The header keyword that marks the files which this program simulated."""
REPEATED = Counted("that another file also holds")
_SAME_SOURCE_DEG = 0.1
_SAME_PHOTON = {"time": 1e-5, "phase": 1e-4}
"""Seconds and turns. Another time reference rounds a time to a microsecond."""


def merge(lists: Sequence[EventList]) -> Dataset:
    """One data set of the lists, without responses."""
    epochs = [part.clock.epoch for part in lists]
    epoch = next((epoch for epoch in epochs if epoch is not None), None)
    lists = _each_photon_once(lists, epoch)
    reading = _reading(lists)
    timed = [_timed(part, epoch) for part in lists]
    _check_copies(lists, timed)
    events = Events.concatenate(timed)
    names = listing(dict.fromkeys(part.name for part in lists), 3)
    if len(events) == 0:
        raise _no_events(names, reading)

    warnings = distinct(warning for part in lists for warning in part.warnings)
    faults = [(reason, count) for reason, count in reading.left_out if reason in FAULTS]
    if faults:
        total = sum(count for _, count in faults)
        warnings.append(
            f"{counted(total, 'row')} of {reading.rows:,} {'was' if total == 1 else 'were'} left "
            f"out: {_reasons(faults)}."
        )
    for reason, count in reading.left_out:
        if isinstance(reason, Counted):
            warnings.append(
                f"{counted(count, 'event')} {reason} {'was' if count == 1 else 'were'} left out."
            )
    if empty := [part.name for part in lists if part.reading.rows == 0]:
        warnings.append(f"There are no events in {listing(empty, 4)}.")
    if events.weight is None and any(part.events.weight is not None for part in lists):
        warnings.append("Only some of the files have photon weights, so none are used.")
        reading = replace(reading, weight_column=None)
    warnings += _check_repeats(lists, events)

    simulated = [bool(part.header.get(SIMULATED)) for part in lists]
    if any(simulated) and not all(simulated):
        warnings.append("Simulated files are mixed with others, so the result counts as simulated.")
    return Dataset(
        label=_label(lists, any(simulated)),
        simulated=any(simulated),
        store=events,
        energy_range=(float(events.energy.min()), float(events.energy.max())),
        position=check_one_source(lists),
        warnings=tuple(warnings),
        reading=reading,
        user_supplied=not all(map(_instrument, lists)),
        instruments=tuple(sorted(set(map(_instrument, lists)) - {""})),
        phase_cuts=find_cuts([part.events.phase for part in lists]),
        time_origin=None if epoch is None or None in epochs else epoch / DAY,
        absolute_phase=all(part.header.get("EPHABS", True) for part in lists),
    )


def _timed(part: EventList, epoch: float | None) -> Events:
    """A list's photons, with their times in seconds since the data set's epoch."""
    time = part.events.time
    return (
        part.events if time is None else replace(part.events, time=part.clock.seconds(time, epoch))
    )


def _each_photon_once(lists: Sequence[EventList], epoch: float | None) -> Sequence[EventList]:
    """The lists without the photons that another holds too, as where downloads overlap.

    Runs stay whole, since their live time would still count twice.
    """
    timed = [_timed(part, epoch) for part in lists]
    if any(events.time is None or events.sample is not None for events in timed):
        return lists
    spans = [(e.time.min(), e.time.max() + 1) for e in timed if len(e) and e.time is not None]
    if len(spans) < 2 or len(Intervals.union(*np.transpose(spans)).start) == len(spans):
        return lists
    events, sizes = Events.concatenate(timed), [len(part) for part in timed]
    assert events.time is not None
    owner = np.repeat(np.arange(len(lists)), sizes)
    energy = events.energy.astype(np.float32)
    order = np.lexsort((events.time, energy))
    same = (np.diff(energy[order]) == 0) & (np.diff(owner[order]) != 0)
    for column, tolerance in _SAME_PHOTON.items():
        same &= np.abs(np.diff(getattr(events, column)[order])) < tolerance
    first = np.ones(len(events), bool)
    first[order] = np.r_[True, ~same]
    kept = np.split(first, np.cumsum(sizes)[:-1])
    return [part.keeping(rows, REPEATED) for part, rows in zip(lists, kept, strict=True)]


def _reading(lists: Sequence[EventList]) -> Reading:
    readings = [part.reading for part in lists]
    left_out: Counter[str] = Counter()
    for reading in readings:
        left_out.update(dict(reading.left_out))
    return replace(
        readings[0],
        kind=", ".join(dict.fromkeys(reading.kind for reading in readings)),
        columns=tuple(dict.fromkeys(name for reading in readings for name in reading.columns)),
        energy_unit=", ".join(dict.fromkeys(reading.energy_unit for reading in readings)),
        rows=sum(reading.rows for reading in readings),
        left_out=tuple(left_out.items()),
    )


def _reasons(left_out: Sequence[tuple[str, int]]) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in left_out)


def _no_events(names: str, reading: Reading) -> InputError:
    if reading.rows == 0:
        return InputError(f"There are no events in {names}. Export them again.", "dataset")
    cause = f"No event of {names} is usable. Rows left out: {_reasons(reading.left_out)}."
    if dict(reading.left_out).keys() & UNTIMED:
        remedy = "Give a timing file that covers their dates, or --extrapolate."
        return Untimed(f"{cause} {remedy}", "ephemeris")
    if dict(reading.left_out).get(OUTSIDE_GTI) == reading.rows:
        return InputError(f"{cause} Check the GTI table and its time reference.", "dataset")
    if OUTSIDE_RADIUS in dict(reading.left_out):
        return InputError(f"{cause} Check --ra, --dec and --radius.", "radius")
    if all(isinstance(reason, Counted) for reason, _ in reading.left_out):
        return InputError(
            f"{cause} Check --zenith-max, --event-class and --data-quality.", "dataset"
        )
    return InputError(
        f"{cause} Check that --energy-column and --phase-column hold plain numbers.", "dataset"
    )


def _label(lists: Sequence[EventList], simulated: bool) -> str:
    names = list(dict.fromkeys(part.name for part in lists))
    files = names[0] if len(names) == 1 else counted(len(names), "file")
    if simulated:
        return f"Simulated: {files}"
    instruments = {_instrument(part) for part in lists}
    return f"Your data: {files}" if "" in instruments else f"Real: {listing(sorted(instruments))}"


def _instrument(part: EventList) -> str:
    """The telescope, for those whose files are observations. CTAO's are often simulations."""
    known = {"MAGIC": "MAGIC", "HESS": "H.E.S.S.", "VERITAS": "VERITAS", "FACT": "FACT"}
    if part.reading.kind == "Fermi-LAT":
        return "Fermi-LAT"
    return known.get(str(part.header.get("TELESCOP", "")).upper().replace(".", ""), "")


def check_one_source(lists: Sequence[EventList]) -> sky.Position | None:
    """The source's position, on which all the lists that name one must agree."""
    placed = {part.position: part.name for part in lists if part.position}
    first = next(iter(placed), None)
    for position, name in placed.items():
        if first and position != first and sky.separation(*position, first) > _SAME_SOURCE_DEG:
            raise InputError(
                f"{placed[first]} and {name} name different sources. Give the files of one "
                "pulsar, or its position with --pulsar or --ra and --dec.",
                "ra",
            )
    return first


def _check_copies(lists: Sequence[EventList], timed: Sequence[Events]) -> None:
    """Refuse two lists of the same photons, whatever their energies or phases.

    The event types of a run share its OBS_ID and its time, but no photons.
    """
    for i, j in coincidence.likely_copies(timed) if len(lists) > 1 else ():
        ids = {
            str(lists[k].header["OBS_ID"]).strip() for k in (i, j) if "OBS_ID" in lists[k].header
        }
        pair = timed[i], timed[j]
        if coincidence.same_arrivals(*pair) or (len(ids) < 2 and coincidence.same_energies(*pair)):
            raise InputError(
                f"{lists[i].name} and {lists[j].name} hold the same photons"
                + (f", of run {ids.pop()}" if len(ids) == 1 else "")
                + ". Counting a photon in more than one file would make the limits too strong, "
                "even with new energies or phases. Keep one of the two.",
                "dataset",
            )


def _check_repeats(lists: Sequence[EventList], events: Events) -> list[str]:
    """Refuse files that share photons, and warn of photons repeated within a file."""
    if not (repeats := _repeats(events)):
        return []
    within = sum(_repeats(part.events) for part in lists) if len(lists) > 1 else repeats
    if repeats > 1.05 * within:
        raise InputError(
            f"About {counted(repeats - within, 'photon')} occur in more than one of "
            f"{listing((part.name for part in lists), 4)}. Counting them twice would make the "
            "limits too strong. Give files that do not overlap.",
            "dataset",
        )
    return [
        f"About {counted(repeats, 'row')} repeat the energy and phase of another. If they are the "
        "same photons, as in a list that covers two turns, the limits are too strong."
    ]


def _repeats(events: Events) -> int:
    """How many more photons repeat an energy and phase than rounding explains, if clearly more."""
    energy = np.rint(np.log(events.energy) * 1e4).astype(np.int64) << 20
    phase = np.rint(events.phase * 1e5).astype(np.int64)
    found = _duplicates(energy + phase)
    if found < 5:
        return 0
    chance = _duplicates(energy + np.random.default_rng(0).permutation(phase))
    return found - chance if found > 2 * chance + 5 * np.sqrt(chance) else 0


def _duplicates(keys: Array) -> int:
    keys.sort()
    return int((keys[1:] == keys[:-1]).sum())
