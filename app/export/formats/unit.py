"""The unit that a part's files state."""

from app.part.space.design_space import DesignSpace


def length_unit(space: DesignSpace) -> str:
    """That of the case's lengths, as a key of `UNIT_NAMES`. Where nothing names one, it is mm."""
    return stated_unit(space) or "mm"


def stated_unit(space: DesignSpace) -> str | None:
    """The same, or None where nothing names one."""
    return space.case.units or space.mesh.unit or space.case.mesh.unit
