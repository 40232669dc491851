"""Other ways to write a timing model's terms, turned into those that PINT takes.

Terms are their values as text, by their names.
"""

import re

import numpy as np

Terms = dict[str, str]
_DAY = 86400
_OPTIONAL = {"GAMMA", "XPBDOT", "XOMDOT", "OMDOT", "EDOT", "DR", "DTH", "A0", "B0"}
"""Dropped where they are 0, since PINT refuses them for an orbit model that lacks them."""
_SERIES = {"F": "0", "FB": "0", "WAVE": "0 0"}
"""PINT wants every order up to the highest."""
_GLITCH = re.compile(r"(GL[A-Z0-9]+_)(\d+)")


def number(text: str) -> np.longdouble:
    """A value in extended precision, also with Fortran's exponent. NaN if it is no number."""
    try:
        return np.longdouble(text.upper().replace("D", "E"))
    except ValueError:
        return np.longdouble("nan")


def for_pint(terms: Terms) -> tuple[Terms, list[str]]:
    """The same model as PINT writes it, and the terms that others overrule."""
    terms = {k: v for k, v in _glitches_from_one(terms).items() if k not in _OPTIONAL or number(v)}
    with np.errstate(all="ignore"):  # a period of 0 is refused for its frequency
        overruled = _spin_frequency(terms) + _orbital_frequency(terms)
    for series, zero in _SERIES.items():
        orders = [int(key[len(series) :]) for key in terms if re.fullmatch(rf"{series}\d\d?", key)]
        terms = {f"{series}{i}": zero for i in range(1, max(orders, default=0))} | terms
    for key in terms.keys() & {"EPS1DOT", "EPS2DOT"}:  # PINT takes even a tiny value in 1e-12
        terms[key] = str(_scaled(terms[key], 1e-7, "1e-12") * 10**12)
    if terms.get("BINARY", "").upper() == "BTX":
        terms["BINARY"] = "BT"  # with orbital frequencies, which PINT's BT takes
    return _as_in_t2(terms), overruled


def _as_in_t2(terms: Terms) -> Terms:
    """Tempo2's own model uses H3 only in a nearly circular orbit, and with STIGMA or H4."""
    used = "TASC" in terms and terms.keys() & {"STIGMA", "H4"}
    if used or terms.get("BINARY", "").upper() != "T2":
        return terms
    return {key: value for key, value in terms.items() if key not in ("H3", "H4", "STIGMA")}


def _glitches_from_one(terms: Terms) -> Terms:
    found = {key: glitch for key in terms if (glitch := _GLITCH.fullmatch(key))}
    numbers = sorted({int(glitch[2]) for glitch in found.values()})
    names = {
        key: f"{glitch[1]}{numbers.index(int(glitch[2])) + 1}" for key, glitch in found.items()
    }
    return {names.get(key, key): value for key, value in terms.items()}


def _spin_frequency(terms: Terms) -> list[str]:
    """Replace P0 and P1. As in TEMPO and Tempo2, they imply no F2."""
    period, slope = terms.pop("P0", None), terms.pop("P1", None)
    derived = {"F0": 1 / number(period)} if period else {}
    if slope:
        frequency = number(terms["F0"]) if "F0" in terms else derived.get("F0", np.nan)
        # TEMPO's unit is 1e-15. No pulsar slows by 1e-8, and none by less than 1e-23.
        derived["F1"] = -_scaled(slope, 1e-8, "1e-15") * frequency**2
    return _add(terms, derived, {"F0": "P0", "F1": "P1"})


def _orbital_frequency(terms: Terms) -> list[str]:
    """Replace PB and PBDOT where there are FB terms, beside which PINT takes neither."""
    if not any(re.fullmatch(r"FB\d+", key) for key in terms):
        return []
    derived = {"FB0": 1 / (number(terms.pop("PB")) * _DAY)} if "PB" in terms else {}
    frequency = number(terms["FB0"]) if "FB0" in terms else derived.get("FB0", np.nan)
    # TEMPO's unit is 1e-12, and this threshold is that of PINT and Tempo2.
    if slope := sum(_scaled(terms.pop(key, "0"), 1e-7, "1e-12") for key in ("PBDOT", "XPBDOT")):
        derived["FB1"] = -slope * frequency**2
    return _add(terms, derived, {"FB0": "PB", "FB1": "PBDOT"})


def _scaled(text: str, largest: float, unit: str) -> np.longdouble:
    value = number(text)
    return value * number(unit) if abs(value) > largest else value


def _add(terms: Terms, derived: dict[str, np.longdouble], origins: dict[str, str]) -> list[str]:
    """Add the derived terms. Returns the origins of those for which another value is stated."""
    overruled = []
    for key, value in derived.items():
        if not (stated := number(terms.get(key, "0"))):
            terms[key] = str(value)
        elif not np.isclose(stated, value, rtol=1e-9, atol=0):
            overruled.append(origins[key])
    return overruled
