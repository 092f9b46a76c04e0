"""The global limits that a case sets."""

from app.case.model import Case
from app.fem.global_limit import GlobalLimit
from app.fem.modes.limit import mode_limits


def global_limits(case: Case, dim: int) -> list[GlobalLimit]:
    """All of them, on a mesh of that dimension."""
    return [*mode_limits(case, dim)]
