"""The `[output]` table."""

from app.case.sections.base import Section


class Output(Section):
    """What a run writes."""

    picture: bool = True
    """Draw the design and its stress as a PNG."""
