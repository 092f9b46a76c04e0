"""Supports and rigid couplings in the terms of a solver deck."""

import numpy as np
import scipy.linalg

from app.arrays import Floats, Indices
from app.fem.motions import rigid_motions
from app.part.result import Model

type Term = tuple[int, int, float]
"""A node, an axis and a factor."""


class Restraints:
    """Fixed directions, in a frame of the node's own where they are slanted, and equations."""

    def __init__(self, model: Model) -> None:
        points, held = model.fitted.mesh.points, model.held
        self.dim = points.shape[1]
        bodies = _rigid_bodies(model)
        diagonals = np.diagonal(held, axis1=1, axis2=2)
        self.fixed = diagonals > 0.5
        slanted = np.abs(diagonals - self.fixed).max(axis=1) > 1e-12
        for nodes in bodies:
            slanted[nodes] = False
        self.turned = np.flatnonzero(slanted)
        self.frames = np.tile(np.eye(self.dim), (len(points), 1, 1))
        """For each node, its axes as columns."""
        values, axes = np.linalg.eigh(held[slanted])
        axes[:, :, -1] *= np.linalg.det(axes)[:, None]
        self.frames[slanted], self.fixed[slanted] = axes, values > 0.5
        self.values = np.einsum("ni,nij->nj", model.prescribed, self.frames)
        self.equations: list[list[Term]] = []
        for nodes in bodies:
            self._couple(nodes, points[nodes], held[nodes])

    def _couple(self, nodes: Indices, points: Floats, held: Floats) -> None:
        """Tie a rigid body to a few of its own unknowns; *RIGID BODY is not for plane cells."""
        arms = points - points.mean(axis=0)
        motions = rigid_motions(arms / (np.abs(arms).max() or 1.0))
        stopped = np.einsum("nik,nij,njl->kl", motions, held, motions)
        allowed = motions.reshape(arms.size, -1) @ scipy.linalg.null_space(stopped, rcond=1e-10)
        self.fixed[nodes] = True
        if not allowed.size:
            return
        shapes = scipy.linalg.orth(allowed, rcond=1e-8)
        leaders = scipy.linalg.qr(shapes.T, mode="r", pivoting=True)[1][: shapes.shape[1]]
        factors = shapes @ np.linalg.inv(shapes[leaders])
        unknowns = [(int(node), axis) for node in nodes for axis in range(self.dim)]
        for row, unknown in enumerate(unknowns):
            terms: list[Term] = [
                (int(nodes[leader // self.dim]), int(leader % self.dim), -float(factor))
                for leader, factor in zip(leaders, factors[row], strict=True)
                if abs(factor) > 1e-12
            ]
            self.fixed[unknown] = not terms
            if terms and row not in leaders:
                self.equations.append([(*unknown, 1.0), *terms])


def _rigid_bodies(model: Model) -> list[Indices]:
    """The nodes of each coupling. Couplings that share a node are one body."""
    bodies: list[Indices] = []
    for rigid in model.transfer.case.rigid:
        nodes = model.transfer.nodes(str(rigid.where))
        joined = [body for body in bodies if np.isin(body, nodes).any()]
        bodies = [body for body in bodies if not np.isin(body, nodes).any()]
        bodies.append(np.unique(np.concatenate([nodes, *joined])))
    return bodies
