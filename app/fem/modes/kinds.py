"""What an eigenvalue μ of each of the two problems means."""

from dataclasses import dataclass
from math import tau

from app.fem.limit_entry import LimitEntry


@dataclass(frozen=True)
class Kind:
    """A figure that is `scale` × μ^`power`, so that the largest μ gives its lowest value."""

    name: str
    """The figure's key in the summary."""
    key: str
    """The key of its limit in `[problem]`."""
    field: str
    """The name of its mode shape in the ParaView files."""
    stressed: bool
    """Whether A is −Kσ, which each load case has its own of. Otherwise it is the mass matrix."""
    scale: float
    power: float
    thickness_power: float
    """The figure of a slender member grows with this power of its thickness."""

    def figure(self, eigenvalue: float) -> float:
        """The buckling factor or the frequency."""
        return float(self.scale * eigenvalue**self.power)

    def eigenvalue(self, figure: float) -> float:
        """The inverse of `figure`."""
        return float((figure / self.scale) ** (1 / self.power))

    def entry(
        self, figure: float | None, limit: float, *, location: list[float] | None = None
    ) -> LimitEntry:
        """The figure beside its least value. With no figure there is no mode, and so it is met."""
        met, exponent = figure is None or figure >= limit, -1 / self.thickness_power
        return LimitEntry(self.name, figure, limit, met, location, exponent=exponent)


BUCKLING = Kind("buckling_factor", "buckling_factor", "buckling_mode", True, 1.0, -1.0, 3.0)
"""−Kσ φ = μ K φ, and the part buckles at 1/μ times the load case."""
VIBRATION = Kind("frequency", "min_frequency", "vibration_mode", False, 1 / tau, -0.5, 1.0)
"""M φ = μ K φ, and ω² = 1/μ."""
KINDS = (BUCKLING, VIBRATION)
