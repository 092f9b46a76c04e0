"""All that stays the same while a shape changes."""

from dataclasses import replace

from app.case.sections.design import Design
from app.design.rules import design_rules
from app.design.rules.rule import DesignRule
from app.fem.limit_entry import LimitEntry
from app.optimize.auto_settings import AutoSettings
from app.part.meshing.extractor import SolidExtractor
from app.part.meshing.part_mesh import PartMesh
from app.part.rules.inputs import RuleInputs
from app.part.rules.measure import measure
from app.part.space.design_space import DesignSpace
from app.shape.levelset.grid import LevelSetGrid
from app.shape.levelset.obstacles import Obstacles
from app.shape.levelset.symmetry_maps import SymmetryMaps
from app.shape.levelset.terraces import terraces_of
from app.shape.levelset.walls import WallClearance


class ShapeContext:
    """The design space, the lattice, the obstacles and the rules.

    Args:
        space: The design space, with its true surface.
        step: The lattice's step.
        cells: The layout's cells, if there are rules to measure.
        settings: The parameters of `auto`.
    """

    def __init__(
        self, space: DesignSpace, step: float, cells: RuleInputs | None, settings: AutoSettings
    ) -> None:
        self.space, self.cells, self.rules = (
            space,
            cells,
            design_rules(space.case.design, space.dim),
        )
        self.settings = settings = _for_rules(settings, self.rules, space.case.design, step)
        self.keeps_members = any(rule.keeps_members for rule in self.rules)
        self.keeps_holes = any(rule.local_volume for rule in self.rules)
        self.extractor = SolidExtractor(space)
        self.grid = LevelSetGrid.around(space, step)
        self.terraces = terraces_of(space, self.grid, self.rules)
        self.cutter = next((rule.cutter for rule in self.rules if rule.cutter), None)
        self.images = SymmetryMaps(space, self.grid, self.rules)
        self.obstacles = Obstacles(
            self.extractor, self.grid, self.images, self.rules, settings, self.terraces
        )
        self.clearance = WallClearance(space)

    def measure_rules(self, fitted: PartMesh) -> list[LimitEntry]:
        """The design rules on a part."""
        if self.cells is None:
            return []
        part = replace(self.cells, fitted=fitted, part_only=True)
        return measure(part, self.space.case.design)


def _for_rules(
    settings: AutoSettings, rules: list[DesignRule], design: Design, step: float
) -> AutoSettings:
    """The settings with the smallest features as large as the case needs them."""
    own, radius = settings.resolution, max([0.0, *(rule.least_radius for rule in rules)]) / step
    resolution = replace(
        own,
        thickness=max(own.thickness, own.tolerances * (design.tolerance or 0.0) / step),
        notch_radius=max(own.notch_radius, own.radius_margin * radius),
        relief_radius=max(own.relief_radius, own.radius_margin * radius),
        gap=max(own.gap, 2 * radius),
    )
    return replace(settings, resolution=resolution)
