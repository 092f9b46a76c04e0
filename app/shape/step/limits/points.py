"""The watched responses as one set of limits, with a multiplier for each point."""

from typing import Any

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from app.arrays import Floats
from app.fem.adjoint.sensitivity import Probes
from app.optimize.auto_settings import AutoSettings, StepSettings
from app.optimize.linearized import Limits
from app.part.check.solver import PartSolver
from app.shape.levelset.free_surface import FreeSurface
from app.shape.step.limits.response import ActiveConstraints
from app.shape.step.memory import Memory, recall


class PointLimits:
    """All that is `watched`, which must not be empty, as the `limits` of one step."""

    def __init__(
        self,
        watched: list[ActiveConstraints],
        surface: FreeSurface,
        solver: PartSolver,
        move: float,
        memory: Memory,
        preset: AutoSettings,
    ) -> None:
        self._watched, self._surface = watched, surface
        settings, points, step = preset.step, surface.fitted.mesh.points, surface.grid.step
        rows = [
            recall(memory, one.key, points[one.nodes], 2 * step, np.zeros(1)) for one in watched
        ]
        multipliers = np.concatenate(rows)[:, 0]
        nodes = np.concatenate([one.nodes for one in watched])
        # `Sensitivity` has its probes in the order of their load cases.
        columns = sorted((case, index) for index, one in enumerate(watched) for case in one.probes)
        blocks = [eye_array(len(one.values)) if one.sums is None else one.sums for one in watched]
        sums = block_array(
            [
                [own if row == index else None for _, index in columns]
                for row, own in enumerate(blocks)
            ],
            format="csr",
        )
        distances, self._nearest = surface.tree.query(points[nodes])
        local = np.concatenate([np.full(len(one.values), one.local) for one in watched])
        self._closeness = local / (1 + (distances / step / 3) ** 2)
        values = np.concatenate([one.values for one in watched])
        weights = np.concatenate([one.weights for one in watched])
        cap = (
            settings.largest_price * surface.fitted.volumes.sum() / step**surface.grid.dim / weights
        )
        penalty = settings.penalty * max(1.0, preset.rounds.long_move / move)
        self.limits = Limits(
            asked_for(values, settings.point_reach * move, settings),
            weights,
            penalty + settings.stiffening * multipliers,
            multipliers,
            lambda motion: sums @ solver.change(motion),
            lambda weights: solver.pull_back(weights @ sums),
            self._curvature,
            np.minimum(cap, settings.multiplier_growth * np.maximum(multipliers, penalty)),
        )

    def memory(self, motion: Floats) -> Memory:
        """The multipliers, at the places to which a step takes their points."""
        points = self._surface.fitted.mesh.points
        moved = points + (self._surface.motion @ motion).reshape(points.shape)
        ends = np.cumsum([len(one.values) for one in self._watched])[:-1]
        pairs = zip(self._watched, np.split(self.limits.multipliers, ends), strict=True)
        return {one.key: np.column_stack([moved[one.nodes], own]) for one, own in pairs}

    def _curvature(self, stiffness: Floats) -> Any:
        """Roughly Jᵀ diag(stiffness) J, from the surface's nodes next to each point.

        A member's stress falls as it gets thicker, and a wave of the surface with the wave number
        k changes it by 2k times the wave's height.
        """
        surface = self._surface
        sums = np.bincount(self._nearest, stiffness * self._closeness, len(surface))
        density = surface.smoothed(sums / surface.areas, 1)
        waves = surface.weighted_stiffness(
            4 * density[surface.facets].mean(axis=1) * surface.facet_areas
        )
        return waves + diags_array(density * surface.areas * (1.5 / surface.depths) ** 2)


def asked_for(values: Floats, fall: float, settings: StepSettings) -> Floats:
    """The values with their excess cut down to the `fall` that one step can bring.

    A step that is asked for more would only drive the multipliers up.
    """
    share = np.clip(fall / values.max(initial=1e-9), settings.least_share, 1.0)
    return np.where(values > 0, share * values, values)


def probes_of(watched: list[ActiveConstraints], load_cases: int, dim: int) -> list[Probes]:
    """All the probes of each load case."""
    none = Probes(np.zeros(0, dtype=int), np.zeros((0, 2 * dim)), np.zeros((0, dim)))
    groups = [
        [none, *(one.probes[row] for one in watched if row in one.probes)]
        for row in range(load_cases)
    ]
    return [
        Probes(*(np.concatenate([getattr(one, name) for one in group]) for name in vars(none)))
        for group in groups
    ]
