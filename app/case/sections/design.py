"""The `[design]` and `[[keep]]` tables."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from app.case.sections.base import Positive, Section
from app.case.sections.where import Where


class Keep(Section):
    """Cells that the optimizer may not change."""

    where: Where
    """The cells whose centroid is inside, or that touch a group of facets or nodes."""
    state: Literal["solid", "void"] = Field("solid", alias="as")
    """What they stay."""


class Design(Section):
    """The shapes that the optimizer may choose from."""

    filter_radius: Positive | None = None
    """A length that sets the smallest feature. By default 3 cells, or `auto`'s own choice."""
    start: Path | None = None
    """The directory of a finished run whose design is the starting point."""
