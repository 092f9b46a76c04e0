"""The `[solver]` table."""

from typing import Literal

from app.case.sections.base import Fraction, Section


class Solver(Section):
    """The linear solver for state and adjoint."""

    method: Literal["auto", "direct", "amg", "multigrid"] = "auto"
    """By default chosen from the mesh and its size."""
    tolerance: Fraction | None = None
    """A fixed relative residual for iterative solves. By default it tightens during the run."""
    drop_void: bool = True
    """Whether the iterations on a large mesh leave its void cells out of their solves."""
