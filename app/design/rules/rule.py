"""What a rule on the shape is to the design chain."""

from typing import Protocol

import numpy as np

from app.arrays import Floats
from app.case.sections.design import Heading
from app.design.step import Pullback
from app.errors import InputError


class ShapeRule(Protocol):
    """A step after the filter that makes the contours of the level obey. All is collective."""

    name: str
    """Its key in the case."""
    cuts: bool
    """Whether it only takes material away. That still counts as volume, or it would linger."""

    def __call__(self, level: Floats) -> tuple[Floats, Pullback]: ...

    def implied(self, cells: Floats, *, solid: bool) -> Floats:
        """How much of each cell must be solid (or void), if that much of these cells is."""
        ...


def unit_vector(heading: Heading, dim: int, key: str) -> Floats:
    """A direction of the case, given by its axis or as a vector."""
    if not isinstance(heading, str):
        if len(heading) != dim:
            raise InputError(
                f"{key} has {len(heading)} components, but the mesh is {dim}D. Give {dim}."
            )
        vector = np.array(heading) / np.abs(heading).max()
        return vector / np.linalg.norm(vector)
    if (axis := "xyz".index(heading[-1])) >= dim:
        raise InputError(f"{key} speaks of z, but the mesh is 2D. Use x and y only.")
    return np.eye(dim)[axis] * (-1 if heading[0] == "-" else 1)
