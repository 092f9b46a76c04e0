"""The `[output]` table."""

from typing import Annotated

from pydantic import Field

from app.case.sections.base import Count, NotNegative, Positive, Section


class Output(Section):
    """What a run writes. These keys may change when a run is resumed."""

    picture: bool = True
    """Draw the design and its stress as a PNG."""
    report: bool = True
    """Write the HTML report."""
    modes: bool | None = None
    """Give the buckling factor and frequency. By default for parts, and where one is limited."""
    physical: bool = True
    """False if the numbers have no physical meaning, so that buckling and sag have no default."""
    step: bool = True
    """Write the checked part as a STEP solid for CAD."""
    frames: Annotated[int, Field(strict=True, ge=2)] = 40
    """The most steps that the time series holds. Early iterations get more of them."""
    snapshots: tuple[Count, ...] = ()
    """Iterations at which every field is saved, and drawn side by side."""
    checkpoint_interval: NotNegative = 120.0
    """Seconds between checkpoints. With 0, every iteration writes one."""
    wall_time: Positive | None = None
    """Seconds after which the run must be over. It stops with a checkpoint before then."""
