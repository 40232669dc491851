"""The settings that decide how files are read."""

from dataclasses import dataclass

from liv_dashboard.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about their files. None leaves the matter to the files."""

    energy_column: str | None = None
    """A column's name, or its number counted from 1. Likewise for the next two."""
    phase_column: str | None = None
    weight_column: str | None = None
    """The word "none" switches weights off."""
    energy_unit: str | None = None
    ra: float | None = None
    """The source's position in degrees."""
    dec: float | None = None
    radius: float | None = None
    """Keep the events within this many degrees of the source."""
    decimal: str | None = None
    """The decimal mark of text files: "point" or "comma"."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.", "decimal")
        if (self.ra is None) != (self.dec is None):
            missing = "ra" if self.ra is None else "dec"
            raise InputError(f"A position needs both --ra and --dec. Add --{missing}.", missing)
        if self.radius is not None and not self.radius > 0:
            raise InputError("--radius must be a positive number of degrees.", "radius")

    @property
    def position(self) -> tuple[float, float] | None:
        """Right ascension and declination, if given."""
        return None if self.ra is None or self.dec is None else (self.ra, self.dec)
