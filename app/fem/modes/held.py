"""An eigenvalue problem of a structure under one set of its supports."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.arrays import Floats
from app.fem.constraints import Constraints
from app.fem.inertia import Balance
from app.fem.modes.eigen import Pencil, Product
from app.fem.modes.kinds import Kind
from app.fem.solvers.constraints import Constraints as Reduction
from app.fem.structure import Structure
from app.runtime import parallel


def problem_rows(structure: Structure, kind: Kind) -> list[int]:
    """One load case for each problem: all of them, or the first under each set of supports."""
    if kind.stressed:
        return list(range(len(structure.names)))
    return [one.load_cases[0] for one in structure.constraint_sets]


def scattered(ids: Any) -> Floats:
    """A number between −1 and 1 for each id, with no pattern, and the same on any rank count."""
    return 2 * np.modf(np.abs(43758.5453 * np.sin(12.9898 * (ids + 1.0))))[0] - 1


class Held:
    """Makes the `Pencil` from products with whole displacements. All of it is collective.

    Rigid motions that the supports leave are taken out, so a free part has its elastic modes.

    Args:
        structure: The structure.
        constraints: The supports.
        nodal: This rank's term of A, between own and ghost nodes. It is the same for each axis.
        carries: Whether the case's masses are added to A.
        stiffness: K u.
        solve: K⁻¹ f, under those supports.
        balance: That of the free motions. If `carries`, it is made from A instead.
        gather: Hands the forces on nodes that only follow others to those.
    """

    def __init__(
        self,
        structure: Structure,
        constraints: Constraints,
        nodal: Any,
        *,
        carries: bool,
        stiffness: Product,
        solve: Product,
        balance: Balance | None,
        gather: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._domain = domain = structure.domain
        self._nodal, self._gather, self._balance = nodal, gather, balance
        self._masses = structure.masses(constraints) if carries else []
        self._reduction, free = Reduction(constraints.unknowns), constraints.free.modes
        if carries and len(free):
            self._balance = Balance(domain.comm, free, self._times(free[:, : len(domain.points)]))
        self.pencil = Pencil(
            domain.comm,
            self._other,
            lambda rows: self._reduced(stiffness(self._expanded(rows))),
            lambda rows: self._independent(solve(rows)),
        )
        ids = domain.dim * domain.node_ids[:, None] + np.arange(domain.dim)
        self.noise = self._reduction.reduce_load(scattered(ids))
        """A load that excites every mode."""

    def displacements(self, shapes: Floats) -> Floats:
        """The motion of own nodes in each mode of the pencil."""
        fields = self._expanded(shapes).reshape(len(shapes), *self._domain.points.shape)
        if self._balance is None:
            return fields
        return np.reshape([self._balance.centered(one) for one in fields], fields.shape)

    def some_eigenvalue(self) -> float:
        """The Rayleigh quotient of the displacement under `noise`: under the largest μ of M."""
        shape = self.pencil.solve(self.noise[None])
        sums = [np.vdot(shape, self._other(shape)), np.vdot(shape, self.noise)]
        work, energy = parallel.reduce(self._domain.comm, sums)
        return float(work / energy)

    def _other(self, rows: Floats) -> Floats:
        forces = self._times(self.displacements(rows))
        if self._balance is not None:
            forces = np.array([self._balance.relieved(one) for one in forces])
        return self._reduced(np.array([self._gather(one) for one in forces]))

    def _times(self, fields: Floats) -> Floats:
        domain = self._domain
        local = domain.ghosted(fields.swapaxes(0, 1))
        columns = local.reshape(len(local), len(fields) * domain.dim)
        forces = domain.summed(self._nodal @ columns).reshape(local.shape)
        forces = forces[: len(domain.points)].swapaxes(0, 1)
        for mass in self._masses:
            forces = forces + [mass.force(domain.comm, one) for one in fields]
        return forces

    def _expanded(self, rows: Floats) -> Floats:
        return np.reshape([self._reduction.expand(one.copy()) for one in rows], rows.shape)

    def _reduced(self, forces: Floats) -> Floats:
        return np.array([self._reduction.reduce_load(one) for one in forces])

    def _independent(self, displacements: Floats) -> Floats:
        displacements[:, self._reduction.fixed] = 0.0
        return displacements
