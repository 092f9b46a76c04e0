"""What an eigenvalue μ of each problem means."""

from dataclasses import dataclass, replace
from math import tau

from app.fem.limit_entry import LimitEntry

OUT_OF_PLANE = "out of its plane"
"""The `measure` of an entry whose lowest mode is."""


@dataclass(frozen=True)
class Kind:
    """A figure that is `scale` × μ^`power`, so that the largest μ gives its lowest value."""

    name: str
    """The name of the figure's entry in the summary's limits."""
    key: str
    """The key of its limit in `[problem]`."""
    field: str
    """The name of its mode shape in the ParaView files."""
    stressed: bool
    """Whether A is −Kσ, which each load case has its own of. Otherwise it is the mass matrix."""
    scale: float
    power: float
    thickness_power: float
    """The figure of a slender member grows with this power of the size that a design gives it."""
    out_of_plane: bool = False
    """Whether a plate bends out of its plane."""

    @property
    def label(self) -> str:
        """A name that no other kind has."""
        return "out_of_plane_" * self.out_of_plane + self.name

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
        measure = OUT_OF_PLANE if self.out_of_plane else None
        return LimitEntry(
            self.name, figure, limit, met, location, measure=measure, exponent=exponent
        )


BUCKLING = Kind("buckling_factor", "buckling_factor", "buckling_mode", True, 1.0, -1.0, 3.0)
"""−Kσ φ = μ K φ, and the part buckles at 1/μ times the load case."""
VIBRATION = Kind("frequency", "min_frequency", "vibration_mode", False, 1 / tau, -0.5, 1.0)
"""M φ = μ K φ, and ω² = 1/μ."""
PLATE_BUCKLING = replace(
    BUCKLING, field="out_of_plane_buckling_mode", thickness_power=1.0, out_of_plane=True
)
"""A design only widens a plate's members, which adds to this factor in proportion."""
PLATE_VIBRATION = replace(VIBRATION, out_of_plane=True)
KINDS = (BUCKLING, VIBRATION, PLATE_BUCKLING, PLATE_VIBRATION)
