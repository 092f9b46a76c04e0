"""The unit that a part's files state."""

from app.part.space import Space


def length_unit(space: Space) -> str:
    """That of the case's lengths, as a key of `UNITS`. Where nothing names one, it is mm."""
    return space.mesh.unit or space.case.mesh.unit or "mm"
