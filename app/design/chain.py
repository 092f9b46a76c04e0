"""From design variables to densities: filter, projection and kept regions."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.design.average import cone_filter
from app.design.kept import Kept
from app.design.projection import project
from app.design.step import Pullback, Step, through
from app.mesh.domain import Domain


@dataclass(frozen=True)
class Layout:
    """The material layout that some design variables give."""

    level: Floats
    """The smooth field φ̃, whose 0.5 contour is the part's surface."""
    density: Floats
    pull_back: Pullback
    """From a gradient by density to the gradient by the design variables. Collective."""


class DesignChain:
    """Maps one variable for each own cell to its density. All of it is collective."""

    def __init__(self, domain: Domain, kept: Kept, radius: float) -> None:
        self.kept, self.radius = kept, radius
        self.steps: list[Step] = [cone_filter(domain, radius)]

    def __call__(self, design: Floats, sharpness: float) -> Layout:
        level, pull_back = through(self.steps, design)
        density, slope = project(level, sharpness)
        free = self.kept.free
        density, slope = np.where(free, density, self.kept.solid), slope * free
        return Layout(level, density, lambda gradient: pull_back(gradient * slope))
