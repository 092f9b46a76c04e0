"""The `[part]` table."""

from app.case.sections.base import Positive, Section


class Part(Section):
    """How the finished shape is checked."""

    mesh_size: Positive | None = None
    """The size of the finer body-fitted mesh. By default it follows from the design's cells."""
