"""From design variables to densities: filter, rules, projection and kept regions."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Mask
from app.case.sections.design import Design
from app.design.average import cone_filter
from app.design.kept import Kept
from app.design.projection import project
from app.design.rules import shape_rules
from app.design.rules.member_size import MemberSize
from app.design.step import Pullback, Step, through
from app.mesh.domain import Domain


@dataclass(frozen=True)
class Layout:
    """The material layout that some design variables give. The pull-backs are collective."""

    level: Floats
    """The smooth field φ̃, whose 0.5 contour is the part's surface."""
    density: Floats
    pull_back: Pullback
    """From a gradient by density to the gradient by the design variables."""
    spent: Floats
    """The density that counts as volume: `density` itself, or with members too thin to carry."""
    pull_back_spent: Pullback


class DesignChain:
    """Maps one variable for each own cell to its density. All of it is collective.

    Attributes:
        kept: The cells whose density is fixed: those given, and those that the rules tie to them.
    """

    def __init__(
        self, domain: Domain, kept: Kept, radius: float, design: Design | None = None
    ) -> None:
        design = design or Design()
        self.radius = radius
        self.rules = shape_rules(domain, design, kept)
        # Each rule keeps the earlier ones nearly intact, and the way back makes that exact.
        self._shaping = [*self.rules, *self.rules[-2::-1]]
        self.steps: list[Step] = [cone_filter(domain, radius), *self._shaping]
        self._members = None
        if design.min_member_size:
            self._members = MemberSize(domain, design.min_member_size, list(self._shaping))
        solid = self.tied(kept.solid, solid=True) & ~kept.void
        # Off a grid, the image of a void has a jagged rim, which would notch the part.
        void = self.tied(kept.void, solid=False) & ~solid if domain.grid else kept.void
        self.kept = Kept(solid, void)

    def __call__(self, design: Floats, sharpness: float) -> Layout:
        level, pull_level = through(self.steps, design)
        spent, slope = self._project(level, sharpness)

        def pull_spent(gradient: Floats) -> Floats:
            return pull_level(gradient * slope)

        if self._members is None:
            return Layout(level, spent, pull_spent, spent, pull_spent)
        lowered, pull_lowered = self._members(level, spent, sharpness)
        density, lowered_slope = self._project(lowered, sharpness)

        def pull_back(gradient: Floats) -> Floats:
            by_level, by_spent = pull_lowered(gradient * lowered_slope)
            return pull_level(by_level + by_spent * slope)

        return Layout(level, density, pull_back, spent, pull_spent)

    def tied(self, cells: Mask, *, solid: bool, share: float = 0.5) -> Mask:
        """These cells, and those of which the rules then make that share solid (or void) too."""
        for rule in self._shaping:
            cells = cells | (rule.implied(cells.astype(float), solid=solid) > share)
        return cells

    def _project(self, level: Floats, sharpness: float) -> tuple[Floats, Floats]:
        density, slope = project(level, sharpness)
        free = self.kept.free
        return np.where(free, density, self.kept.solid), slope * free
