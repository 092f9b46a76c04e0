"""All that stays the same while a shape changes."""

from dataclasses import replace

from app.fem.limit_entry import LimitEntry
from app.part.carver import Carver
from app.part.fitted import Fitted
from app.part.rules.measure import measure
from app.part.rules.saved import Saved
from app.part.space import Space
from app.shape.canvas import Canvas
from app.shape.images import Images
from app.shape.obstacles import Obstacles
from app.shape.walls import Landing


class Setting:
    """The design space, the lattice, the obstacles and the rules.

    Args:
        space: The design space, with its true surface.
        step: The lattice's.
        cells: The layout's cells, if there are rules to measure.
    """

    def __init__(self, space: Space, step: float, cells: Saved | None) -> None:
        self.space, self.cells = space, cells
        self.carver = Carver(space)
        self.canvas = Canvas(space, step)
        self.obstacles = Obstacles(self.carver, self.canvas)
        self.landing = Landing(space)
        self.images = Images(space, self.canvas)

    def measure_rules(self, fitted: Fitted) -> list[LimitEntry]:
        """The design rules on a part."""
        if self.cells is None:
            return []
        part = replace(self.cells, part_mesh=fitted.mesh, part_only=True)
        return measure(part, self.space.case.design)
