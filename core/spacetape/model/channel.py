"""What a series measures. None means unknown: nothing here is ever invented."""

import re
from dataclasses import dataclass, replace

DISCRETE_ROLES = ("category", "sector")
PHASE_ORDERS = {"phase1": 1, "phase2": 2}
"""The roles of the phases of harmonics, which scatter too widely to be unwrapped."""

_MEV_IN = {"ev": 1e-6, "kev": 1e-3, "mev": 1.0, "gev": 1e3}
_ENERGY = re.compile(r"/.*\b[kMG]?eV\b|\b[kMG]?eV\W*[-−⁻]", re.IGNORECASE)
_DEGREES = re.compile(r"(°|deg\.?|degs|degrees?)[ _]?([EW]|east|west)?", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    name: str
    label: str = ""
    """The physical name, such as `P2`, where the documents give one."""
    description: str = ""
    unit: str = "counts/s"
    """Of `Series.rate`."""
    sectors: int = 0
    directions: tuple[float, ...] | None = None
    """Each sector's mean direction in degrees."""
    no_anisotropy: str = ""
    """Why the sectors say nothing of anisotropy, if they do not divide the spin evenly."""
    species: str = ""
    passband: tuple[float, float] | None = None
    energy_unit: str = "MeV"
    role: str = ""
    """As `Heading.role`, and `angle` for any unit of degrees. It decides how values average."""
    sun_sector: int | None = None
    """The sector that faces the Sun, in a counter that also sees its X-rays."""
    geometric_factor: float | None = None
    """In cm² sr. This and `dead_time`, in seconds, come only from a user's calibration."""
    dead_time: float | None = None
    corrected_for: float | None = None
    """The dead time, in seconds, for which the values are already corrected."""

    def __post_init__(self) -> None:
        if not (self.role or self.sectors) and _DEGREES.fullmatch(self.unit.strip()):
            object.__setattr__(self, "role", "angle")

    @property
    def passband_mev(self) -> tuple[float, float] | None:
        """The passband in MeV, or in MeV per nucleon. None if it, or its unit, is unknown."""
        in_mev = _MEV_IN.get(self.energy_unit.partition("/")[0].strip().casefold())
        if not (self.passband and in_mev):
            return None
        return self.passband[0] * in_mev, self.passband[1] * in_mev

    @property
    def is_flux(self) -> bool:
        """Whether a calibration made it from a count rate, as in an export that is opened again."""
        return bool(self.geometric_factor) and self.name.endswith(".flux")

    @property
    def is_differential(self) -> bool:
        """Whether its values are already per unit of energy."""
        return bool(_ENERGY.search(self.unit))

    def unsectored(self) -> "Channel":
        """The channel of one value for each spin."""
        return replace(self, sectors=0, directions=None, no_anisotropy="", sun_sector=None)

    @property
    def is_orbit(self) -> bool:
        """Whether it is a column of the table `orbit`, and not derived from one."""
        return bool(re.fullmatch(r"orbit\.[^/+@]+", self.name))

    @property
    def title(self) -> str:
        """Such as `R19 P2 0.5–0.96 MeV`."""
        band = self.passband and f"{self.passband[0]:g}–{self.passband[1]:g} {self.energy_unit}"
        return " ".join(part for part in (self.name, self.label, band) if part)
