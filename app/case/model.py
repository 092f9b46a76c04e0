"""A whole case."""

from typing import Literal, Self

from pydantic import model_validator

from app.case.sections.base import Section
from app.case.sections.boundary import DEFAULT_LOAD_CASE, Load, Rigid, Support
from app.case.sections.design import Design, Keep
from app.case.sections.material import Material, Region
from app.case.sections.mesh import Mesh
from app.case.sections.optimizer import Optimizer
from app.case.sections.output import Output
from app.case.sections.part import Part
from app.case.sections.problem import DisplacementLimit, Limit, Problem
from app.case.sections.solver import Solver


class Case(Section):
    """A design space, its supports and loads, and what is asked of it, in any consistent units."""

    format_version: Literal[1] = 1
    """The version of the case format."""
    name: str = "case"
    """The name in reports; by default the file's."""
    description: str = ""
    """One line about the case."""
    mesh: Mesh
    material: Material
    region: tuple[Region, ...] = ()
    support: tuple[Support, ...] = ()
    rigid: tuple[Rigid, ...] = ()
    load: tuple[Load, ...] = ()
    keep: tuple[Keep, ...] = ()
    problem: Problem | None = None
    design: Design = Design()
    optimizer: Optimizer = Optimizer()
    solver: Solver = Solver()
    part: Part = Part()
    output: Output = Output()

    @property
    def load_cases(self) -> dict[str, float]:
        """Each load case's name and weight, in the order of first mention."""
        weights = dict.fromkeys((load.case for load in self.load), 1.0)
        weights |= {load.case: load.weight for load in self.load if load.weight}
        return weights or {DEFAULT_LOAD_CASE: 1.0}

    @model_validator(mode="after")
    def _loads_are_consistent(self) -> Self:
        weights = self.load_cases
        for index, load in enumerate(self.load):
            if load.weight not in (None, weights[load.case]):
                raise ValueError(f'load case "{load.case}" has two weights; give it one')
            if load.acceleration is not None and self.material.density is None:
                raise ValueError(f"load[{index}].acceleration needs material.density")
            if load.temperature is not None and self.material.expansion is None:
                raise ValueError(f"load[{index}].temperature needs material.expansion")
        limits: list[Limit | DisplacementLimit] = []
        if self.problem:
            limits = [*self.problem.limit, *self.problem.displacement_limit]
        for limit in limits:
            if limit.case is not None and limit.case not in weights:
                known = ", ".join(weights)
                raise ValueError(f'a limit names load case "{limit.case}"; use one of: {known}')
        return self
