"""The lowest buckling factor and frequency of a solid, and what they mean for its user."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ModeFigures:
    """Their names are keys of `summary.json`. A figure is None if there is none to give."""

    buckling_factor: float | None = None
    buckling_load_case: str | None = None
    out_of_plane_buckling_factor: float | None = None
    out_of_plane_buckling_load_case: str | None = None
    frequency: float | None = None
    cautions: list[str] = field(default_factory=list)
    """The sentences that belong in the verdict, although no limit is broken."""
