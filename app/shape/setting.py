"""All that stays the same while a shape changes."""

from dataclasses import replace

from app.design.rules import design_rules
from app.fem.limit_entry import LimitEntry
from app.optimize.auto_settings import AutoSettings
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
        settings: The parameters of `auto`.
    """

    def __init__(
        self, space: Space, step: float, cells: Saved | None, settings: AutoSettings
    ) -> None:
        self.space, self.cells, self.settings = space, cells, settings
        self.rules = design_rules(space.case.design, space.dim)
        self.keeps_members = any(rule.keeps_members for rule in self.rules)
        self.keeps_holes = any(rule.local_volume for rule in self.rules)
        self.carver = Carver(space)
        self.canvas = Canvas(space, step)
        self.obstacles = Obstacles(self.carver, self.canvas, self.rules, settings)
        self.landing = Landing(space)
        self.images = Images(space, self.canvas, self.rules)

    def measure_rules(self, fitted: Fitted) -> list[LimitEntry]:
        """The design rules on a part."""
        if self.cells is None:
            return []
        part = replace(self.cells, part_mesh=fitted.mesh, part_only=True)
        return measure(part, self.space.case.design)
