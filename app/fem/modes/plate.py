"""A plane-stress part out of its plane: a Mindlin plate on the nodes of its own mesh.

Each node has the deflection and the two slopes of the normal. With three unknowns at each node, the
plate is a flat solid to a direct solver.
"""

from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from app import parallel
from app.arrays import Floats
from app.case.joints import boundary_selections
from app.fem.analysis.stiffness import with_degree
from app.fem.forms import Expr, Solid, plate_strain
from app.fem.joints.boundary_loads import node_shares
from app.fem.model.inertia import Balance
from app.fem.model.structure import Structure
from app.fem.modes.held import Held, nodal_product
from app.fem.modes.kinds import Kind
from app.fem.modes.plate_supports import plate_supports

_SLACK = {1: 0.1, 2: 0.01}
"""By the cells' order, in squares of their size; see `Solid.plate_shear`."""
_HOURGLASS = 8.0
"""A first-order quadrilateral takes its shear at the centroid, and the rest with this slack."""
_DEFLECTION = np.array([1.0, 0.0, 0.0])


class Plate:
    """The model of one structure. All of it is collective.

    Attributes:
        supports: One for each of the structure's sets of constraints.
        reach: How far each unknown moves the material, in the root mean square across the greatest
            thickness. Kσ and M are those of a solid's displacement, times this. The slopes matter
            where a member is deeper than it is wide, since it then buckles by twisting.
    """

    def __init__(self, structure: Structure) -> None:
        self._structure, self._domain = structure, structure.domain
        self.supports = [plate_supports(structure, one) for one in structure.constraint_sets]
        deepest = parallel.maximum(self._domain.comm, structure.materials.thicknesses)
        self.reach = np.array([1, *[deepest / 12**0.5 / self._domain.cell_size] * 2])

    def stiffness(self, solid: Solid, trial: Expr, test: Expr) -> Any:
        """The bilinear form of K. The slopes are held as lengths, so all unknowns have one unit."""
        mesh, order = ufl.domain.extract_unique_domain(solid.young), self._domain.order
        scale = ufl.diag(fem.Constant(mesh, np.array([1, *[1 / self._domain.cell_size] * 2])))
        area, fields = abs(ufl.JacobianDeterminant(mesh)), (scale * trial, scale * test)
        by_edges = order == 1 and self._domain.shape == "triangle"
        one, other = (plate_strain(field, by_edges=by_edges) for field in fields)
        bending, shear = (
            solid.plate_bending(*fields),
            solid.plate_shear(one, other, _SLACK[order] * area),
        )
        if order == 2:
            return with_degree(bending + shear, 4)
        if by_edges:
            return with_degree(bending + shear, 1)
        soft = solid.plate_shear(one, other, _HOURGLASS * area)
        return with_degree(bending + soft, 2) + with_degree(shear - soft, 1)

    def held(
        self, row: int, kind: Kind, nodal: Any, density: Floats | float = 1.0, **products: Any
    ) -> Held:
        """The problem under a load case's supports. The arguments are `held_structure`'s."""
        domain, supports = self._domain, self.supports[self._structure.set_of(row)]

        def other(fields: Floats) -> Floats:
            forces = nodal_product(domain, nodal, fields) * self.reach**2
            return forces if kind.stressed else forces + self._carried(fields)

        balance = None
        if len(free := supports.free):
            own = free[:, : len(domain.points)]
            momenta = own * self._lumped(density) if kind.stressed else other(own)
            balance = Balance(domain.comm, free, momenta)
        return Held(domain, supports.unknowns, other=other, balance=balance, **products)

    def _lumped(self, density: Floats | float) -> Floats:
        """An even mass, by which buckling tells a free body's bending from its rigid motion."""
        domain, nodes = self._domain, self._domain.cell_nodes
        volumes = np.repeat(domain.volumes * density, nodes.shape[1])
        sums = np.bincount(nodes.ravel(), volumes, len(domain.local_points))
        return domain.summed(sums)[: len(domain.points), None] * _DEFLECTION

    def _carried(self, fields: Floats) -> Floats:
        """M u of the case's masses."""
        forces = np.zeros(fields.shape)
        for mass, shares, spread in self._masses:
            if spread:
                forces += mass * shares * fields
            else:
                moves = parallel.reduce(self._domain.comm, np.einsum("ni,kni->k", shares, fields))
                forces += mass * moves[:, None, None] * shares
        return forces

    @cached_property
    def _masses(self) -> list[tuple[float, Floats, bool]]:
        """Each mass, the shares of own unknowns in its deflection, and whether it is spread."""
        domain, case, found = self._domain, self._structure.case, []
        places, points = boundary_selections(case), {one.name: one.at for one in case.point}
        for index, mass in enumerate(case.mass):
            key, center = f"mass[{index}]", mass.at or points.get(mass.point or "")
            shares = node_shares(domain, places[key], key)[:, None] * _DEFLECTION
            if center is not None:
                shares[:, 1:] = shares[:, :1] * (center - domain.points) / domain.cell_size
            found.append((mass.mass, shares, center is None))
        return found
