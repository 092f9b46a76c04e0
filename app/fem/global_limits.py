"""The global limits that a case sets."""

from app.case.model import Case
from app.fem.global_limit import GlobalLimit
from app.fem.modes.limit import mode_limits


def global_limits(case: Case) -> list[GlobalLimit]:
    """All of them."""
    return [*mode_limits(case.problem)] if case.problem else []
