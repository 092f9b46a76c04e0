"""The `[optimizer]` table."""

from typing import Literal

from app.case.sections.base import Count, Section


class Optimizer(Section):
    """How the problem is solved."""

    strategy: Literal["auto", "admm", "hybrid", "mma", "gcmma", "gcmma+mma", "simultaneous"] = (
        "admm"
    )
    """The solution strategy."""
    max_iterations: Count = 1000
    """The run ends here at the latest."""
