"""Positions on the sky, in degrees."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from liv_dashboard.arrays import Array

Position = tuple[float, float]


def separation(ra: Array | float, dec: Array | float, centre: Position) -> Array:
    """The angle from `centre`."""
    from astropy.coordinates import angular_separation

    return np.degrees(angular_separation(np.radians(ra), np.radians(dec), *np.radians(centre)))


def number(header: Mapping[str, Any], key: str) -> float | None:
    """A keyword's value, if it is a finite number."""
    try:
        value = float(header[key])
    except (KeyError, TypeError, ValueError):
        return None
    return value if math.isfinite(value) else None


def header_position(header: Mapping[str, Any], suffix: str) -> Position | None:
    """The position in the keywords RA_suffix and DEC_suffix."""
    ra, dec = number(header, f"RA_{suffix}"), number(header, f"DEC_{suffix}")
    return None if ra is None or dec is None else (ra, dec)
