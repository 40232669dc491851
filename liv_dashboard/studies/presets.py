"""The paper's own variations of its analysis, as settings for the stand-in."""

from typing import Any

from liv_dashboard.data.pulsars import PULSARS

_CRAB = PULSARS["crab"]

PRESETS: dict[str, dict[str, Any]] = {
    "The paper's analysis": {},
    "From 100 GeV": {"e_min": 100.0},
    "Width changes with energy": {"evolution": 2},
    "Width changes with energy, from 100 GeV": {"e_min": 100.0, "evolution": 2},
    "Abrupt jump, from 100 GeV": {"e_min": 100.0, "evolution": 3},
    "Lorentzian pulse": {"shape": "lorentzian"},
    "Asymmetric pulse": {"shape": "asymmetric"},
    "Cutoff at 4.3 TeV": {"cutoff": 4300.0},
    "Cutoff at 700 GeV": {"cutoff": 700.0},
    "Distance one error nearer": {"distance": _CRAB.distance - (_CRAB.distance_error or 0)},
    "Local search, as with MIGRAD": {"search": "nearest"},
}
"""`Scenario(**settings)` is each variation, and the first is the default."""
