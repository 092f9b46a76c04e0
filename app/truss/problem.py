"""The two-bar truss (Stolpe 2003), with F = σlim = E = 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from app.arrays import Floats
from app.optimize.problem import LocalLimit

LARGEST_AREA = 2.0
LEAST_AREA = 1e-6  # with no bar at all the stress is undefined
MASS_PER_AREA = np.array([0.6, 0.8])  # ρ L, with ρ = (1, 2) and L = (0.6, 0.4)
_OTHER_LENGTH = np.array([0.4, 0.6])


def stresses(areas: Floats) -> Floats:
    """|σ| in both bars (equation 15). The last axis runs over the bars."""
    return _OTHER_LENGTH / (areas @ _OTHER_LENGTH)[..., None]


def relaxed_stresses(areas: Floats) -> Floats:
    """1 + A / Amax × (|σ| − 1), from equation 23. A bar that vanishes meets the limit of 1.

    To bound this by 1 is to bound the paper's α by A / Amax (27), with that bound's dependence on
    A in the value, where the area step sees it. Without that the areas collapse to zero.
    """
    return 1 + areas / LARGEST_AREA * (stresses(areas) - 1)


@dataclass
class TrussEvaluation:
    """The truss at one pair of areas."""

    areas: Floats
    objective: float
    constraints: Floats
    values: Mapping[str, Floats]

    def gradient(self, objective: float, seeds: Mapping[str, Floats]) -> Floats:
        stress = stresses(self.areas)
        jacobian = np.diag(stress - 1) - np.outer(self.areas * stress, stress)
        seed = seeds["stress"][0] if seeds else np.zeros(2)
        return objective * MASS_PER_AREA + seed @ jacobian / LARGEST_AREA

    def constraint_gradients(self) -> Floats:
        stress = stresses(self.areas)
        return -np.outer(stress, stress)[: self.constraints.size]


class Truss:
    """Least mass from A = (2, 2), on this rank alone.

    Args:
        relaxed: If so, the relaxed stress is a local limit, which a strategy turns into the
            formulation P0M or P1. If not, each bar's own stress is a constraint: P0.
    """

    def __init__(self, *, relaxed: bool) -> None:
        self.comm = MPI.COMM_SELF
        self.minimize, self.objective_unit = "volume", 1.0
        self.start: Floats = np.full(2, LARGEST_AREA)
        self.lower: Floats = np.full(2, LEAST_AREA)
        self.upper: Floats = np.full(2, LARGEST_AREA)
        self.weights: Floats = np.full(2, 0.5)
        stress = LocalLimit("stress", self.weights[None], np.ones((1, 2)), 1e-3)
        self.limits: Sequence[LocalLimit] = [stress] if relaxed else []

    def evaluate(self, design: Floats, sharpness: float) -> TrussEvaluation:
        """Analyze the areas `design`. A truss has no projection, so `sharpness` is not used."""
        mass = float(MASS_PER_AREA @ design)
        if self.limits:
            values = {"stress": relaxed_stresses(design)[None]}
            return TrussEvaluation(design, mass, np.zeros(0), values)
        return TrussEvaluation(design, mass, stresses(design) - 1, {})
