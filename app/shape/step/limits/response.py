"""Stress and deflection, point by point: the limits whose derivatives take solves.

Each value is the logarithm of a response over its aim, which is nearly linear in the thickness.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Floats, Indices, distinct
from app.fem.adjoint.sensitivity import Probes
from app.meshdata.geometry import area_vectors
from app.part.check.evaluation import StressEvaluation
from app.shape.levelset.free_surface import FreeSurface

_OFF_SURFACE = 0.85
"""Inside the part, only points over this share of their limit are watched."""
_RIM = 0.5
"""Of a zone's radius. Further out, the free surface is held to the limit inside the zone too."""
_EDGE = 0.75
"""From here out every node is, as the peak is on the zone's very edge, where a mesh has no node."""
_SINGULARITY = 0.15
"""Inside a zone, the stress may grow with this power of the distance from the rim."""
_HOT = 2.0
"""In lattice steps: how far from a node that is over its limit the lower aim holds in full."""


@dataclass(frozen=True)
class ActiveConstraints:
    """The points of one limit in one load case."""

    name: str
    row: int
    probes: dict[int, Probes]
    """By load case. Each has the same nodes, and the values change by the sum over them."""
    values: Floats
    weights: Floats
    local: bool
    """Whether each value depends mostly on the surface next to its point."""
    sums: Any = None
    """If each value is that of several probes together, the sparse matrix that adds those up."""

    @property
    def nodes(self) -> Indices:
        """The node of each value."""
        nodes = next(iter(self.probes.values())).nodes
        return nodes[:: len(nodes) // max(len(self.values), 1) or 1]

    @property
    def key(self) -> str:
        """The name under which its multipliers are remembered."""
        return f"{self.name}:{self.row}"


def watched_stress(
    stresses: StressEvaluation, surface: FreeSurface, aim: float, hot_aim: float, watched: float
) -> list[ActiveConstraints]:
    """The nodes that are near a limit that holds point by point, in each of its rows.

    They aim at a share of it, which goes over to `hot_aim` toward the places that are over it.
    On the surface, all that are over the share `watched` count as near.
    """
    solution, fitted = stresses.solution, surface.fitted
    if not solution.point_limits:
        return []
    points, width = fitted.mesh.points, fitted.facets.shape[1]
    areas = np.linalg.norm(area_vectors(points / surface.grid.step, fitted.corners), axis=1)
    shares = np.bincount(fitted.facets.ravel(), areas.repeat(width) / width, len(points))
    # Were the zones left out here too, the part would grow a neck inside them.
    free = np.isin(np.arange(len(points)), fitted.facets[fitted.sources < 0])
    reach = _reach(stresses)
    least, found = np.where(shares > 0, watched, _OFF_SURFACE), []
    over = stresses.counted & (stresses.all_scores.max(axis=0) > 1)
    distances = KDTree(points[over]).query(points)[0] / surface.grid.step
    aims = aim + (hot_aim - aim) * np.clip(2 - distances / _HOT, 0, 1)
    for one in solution.point_limits:
        for row, (cases, ratios) in enumerate(zip(one.limit.rows, one.ratios, strict=True)):
            nodes = np.flatnonzero((reach > np.where(free, _RIM, _EDGE)) & (ratios > least))
            slopes, still = (
                one.slopes[row][:, nodes] / one.stress[row, nodes, None],
                np.zeros_like(points[nodes]),
            )
            probes = {
                case: Probes(nodes, own, still) for case, own in zip(cases, slopes, strict=True)
            }
            values = np.log(ratios[nodes] * reach[nodes] ** _SINGULARITY / aims[nodes])
            # What no verdict counts must not outweigh what does.
            values = np.where(reach[nodes] > _EDGE, values, np.minimum(values, 0.02))
            weights = np.maximum(shares[nodes], 0.5)
            found.append(ActiveConstraints(one.limit.name, row, probes, values, weights, True))
    return found


def _reach(stresses: StressEvaluation) -> Floats:
    """Each node's distance from the nearest singular edge in radii of its zone, up to 1."""
    points, reach = stresses.points, np.ones(len(stresses.points))
    for zone in stresses.zones:
        distances = KDTree(zone.centers).query(points[zone.nodes])[0]
        reach[zone.nodes] = np.minimum(reach[zone.nodes], distances / zone.radius)
    return reach


def watched_deflections(
    stresses: StressEvaluation, surface: FreeSurface, aim: float, watched: float
) -> list[ActiveConstraints]:
    """The nodes that move most, for each deflection limit in each of its load cases."""
    solution, found = stresses.solution, []
    case = solution.transfer.case
    for key, limit in case.problem.deflections.items() if case.problem else ():
        everywhere = limit.where is None
        nodes = (
            distinct(surface.fitted.corners)
            if everywhere
            else solution.transfer.nodes(str(limit.where))
        )
        for row, name in enumerate(case.load_cases):
            sizes = np.linalg.norm(solution.displacement[row, nodes], axis=1)
            near = sizes > max(0.9 * sizes.max(), watched * limit.max)
            if limit.case not in (None, name) or not near.any():
                continue
            slopes = solution.displacement[row, nodes[near]] / sizes[near, None] ** 2
            probes = Probes(nodes[near], np.zeros((near.sum(), 2 * surface.grid.dim)), slopes)
            values = np.log(sizes[near] / (aim * limit.max))
            weights = np.full(len(values), surface.areas.sum() / len(values))
            found.append(
                ActiveConstraints(f"problem.{key}", row, {row: probes}, values, weights, False)
            )
    return found
