"""Couplings, ties, equations and slanted supports as linear relations. All of it is collective.

Every rank gets all relations, whose number grows with the faces that they join and not with the
mesh. A node's unknown is `id * dim + axis`, so no partition affects them.
"""

from collections.abc import Iterator

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.case.model import Case
from app.case.sections.base import AXES
from app.case.sections.relations import FREEDOMS, Coupling, Equation, Tie
from app.case.sections.where import Where
from app.errors import InputError, concerning
from app.fem.joints.boundary_loads import node_shares
from app.fem.joints.elimination import Relation, Terms
from app.fem.joints.supports import DirichletData
from app.fem.motions import rigid_motions
from app.mesh.domain import Domain
from app.mesh.projection import project
from app.mesh.select import select_boundary, stand_in_ids

_TIE_GAP = 0.1
"""Of a facet's size."""


class Relations:
    """The relations of one case on one mesh."""

    def __init__(self, domain: Domain, case: Case) -> None:
        self._domain, self._case = domain, case
        self._freedoms = FREEDOMS[domain.dim]
        self._points = {point.name: index for index, point in enumerate(case.point)}
        numbers = [
            term.node for one in case.equation for term in one.terms if term.node is not None
        ]
        self._node_ids = stand_in_ids(domain, numbers, "An equation")
        self.notes: list[str] = []
        self.shared: list[Relation] = [*self._held_points()]
        """The relations that hold in every load case."""
        for index, rigid in enumerate(case.rigid):
            with concerning("rigid", index):
                self.shared += self._rigid(len(case.point) + index, rigid.where, f"rigid[{index}]")
        for index, coupling in enumerate(case.coupling):
            with concerning("coupling", index):
                self.shared += self._coupling(coupling, coupling.origin or f"coupling[{index}]")
        for index, tie in enumerate(case.tie):
            with concerning("tie", index):
                self.shared += self._tie(tie, tie.origin or f"tie[{index}]")
        self.equations = [
            self._equation(one, f"equation[{index}]") for index, one in enumerate(case.equation)
        ]

    def point_unknowns(self, name: str) -> tuple[Indices, Floats]:
        """A point's unknowns, and the translation or the angle that one unit of each stands for."""
        units = np.ones(len(self._freedoms))
        units[self._domain.dim :] /= self._domain.diagonal
        return self._unknowns(self._points[name]), units

    def of_holds(self, holds: DirichletData, chosen: Mask) -> list[Relation]:
        """The supports of some of the held nodes."""
        domain, dim = self._domain, self._domain.dim
        own = chosen & (holds.nodes < len(domain.points))
        ids, projectors, moves = domain.everywhere(
            holds.nodes[own], holds.projectors[own], holds.displacement[own]
        )
        held, frames = np.linalg.eigh(projectors)
        return [
            Relation(
                _terms(ids[row] * dim + np.arange(dim), frames[row, :, column]),
                float(frames[row, :, column] @ moves[row]),
                "A support",
            )
            for row, column in np.argwhere(held > 0.5)
        ]

    def _unknowns(self, point: int) -> Indices:
        return -1 - point * len(self._freedoms) - np.arange(len(self._freedoms))

    def _held_points(self) -> Iterator[Relation]:
        for index, point in enumerate(self._case.point):
            unknowns, units = self.point_unknowns(point.name)
            for freedom, value in (dict.fromkeys(point.fix, 0.0) | (point.move or {})).items():
                at = self._freedoms.index(freedom)
                yield Relation({int(unknowns[at]): 1.0}, value / units[at], f"point[{index}]")

    def _rigid(
        self, point: int, where: Where, label: str, coupling: Coupling | None = None
    ) -> Iterator[Relation]:
        """uᵢ = u + θ × (xᵢ − x), for the motion (u, θ) of a point at x."""
        domain = self._domain
        nodes = np.flatnonzero(select_boundary(domain, where, label).nodes[: len(domain.points)])
        ids, places = domain.everywhere(nodes, domain.points[nodes])
        center = places.mean(axis=0) if coupling is None else self._case.point[point].at
        motions = rigid_motions((places - center) / domain.diagonal).tolist()
        unknowns, axes = self._unknowns(point).tolist(), self._axes(coupling)
        for node, rows in zip(ids.tolist(), motions, strict=True):
            for axis in axes:
                terms = {
                    one: -share for one, share in zip(unknowns, rows[axis], strict=True) if share
                }
                yield Relation({node * domain.dim + axis: 1.0} | terms, 0.0, label)

    def _axes(self, coupling: Coupling | None) -> list[int]:
        names = coupling.directions if coupling else None
        return [AXES.index(name) for name in names or AXES[: self._domain.dim]]

    def _coupling(self, coupling: Coupling, label: str) -> Iterator[Relation]:
        """A distributing one moves its point by the rigid motion that fits its nodes best."""
        domain, point = self._domain, self._points[coupling.point]
        if coupling.kind == "rigid":
            yield from self._rigid(point, coupling.where, label, coupling)
            return
        ids, places, weights = self._weighted(coupling.where, label, coupling.node_weights)
        center, axes = weights @ places, self._axes(coupling)
        reach = max(float(np.abs(places - center).max()), domain.tolerance)
        motions = rigid_motions((places - center) / reach)[:, axes]
        weighted = (weights[:, None, None] * motions).reshape(-1, motions.shape[2]).T
        fit = np.linalg.pinv(weighted @ motions.reshape(-1, motions.shape[2]), rcond=1e-10)
        # From the point's unknowns to the motion about the center, in the same units as `fit`.
        shift = np.eye(len(fit)) * reach / domain.diagonal
        arm = (center - self._case.point[point].at) / domain.diagonal
        shift[: domain.dim] = rigid_motions(arm[None])[0]
        fitted = np.linalg.solve(shift, fit @ weighted)
        seen = fitted @ motions.reshape(-1, len(fit)) @ shift
        unknowns = (ids[:, None] * domain.dim + axes).ravel()
        for freedom in coupling.follows or self._freedoms:
            at = self._freedoms.index(freedom)
            if np.abs(seen[at]).max() > 1e-6:
                terms = _terms(self._unknowns(point), seen[at]) | _terms(unknowns, -fitted[at])
                yield Relation(terms, 0.0, label)

    def _weighted(
        self, where: Where, label: str, given: tuple[tuple[int, float], ...] | None = None
    ) -> tuple[Indices, Floats, Floats]:
        """The ids and places of a selection's nodes, and weights that add up to one."""
        domain = self._domain
        if given is None:
            shares = node_shares(domain, where, label)
        else:
            shares = np.zeros(len(domain.points))
            rows = dict(zip(domain.node_ids.tolist(), range(len(shares)), strict=True))
            pairs = stand_in_ids(domain, [number for number, _ in given], label)
            for number, weight in given:
                for node in filter(rows.__contains__, pairs[number]):
                    shares[rows[node]] += weight
        nodes = np.flatnonzero(shares)
        ids, places, weights = domain.everywhere(nodes, domain.points[nodes], shares[nodes])
        return ids, places, weights / weights.sum()

    def _tie(self, tie: Tie, label: str) -> Iterator[Relation]:
        """Each node moves like the nearest place on the other face."""
        domain, dim = self._domain, self._domain.dim
        face = select_boundary(domain, tie.to, f"{label}.to")
        if not face.has_facets:
            raise InputError(f"{label} ties to nodes alone. Let its second side be a face.")
        chosen = select_boundary(domain, tie.where, label).nodes
        nodes = np.flatnonzero(chosen[: len(domain.points)])
        ids, places = domain.everywhere(nodes, domain.points[nodes])
        found = project(domain, face.facets, ids, places)
        tied = found.gaps <= (tie.tolerance or _TIE_GAP * found.sizes) + domain.tolerance
        if not tied.any():
            gap = found.gaps.min()
            cause = f"its faces are {gap:.4g} apart" if gap < np.inf else "it names one face twice"
            raise InputError(
                f"{label} ties no node: {cause}. Check its two sides, or widen its tolerance."
            )
        if loose := np.count_nonzero(~tied & np.isfinite(found.gaps)):
            self.notes.append(
                f"{label} leaves {loose:,} of its {len(tied):,} nodes free, since they are farther "
                "from the other face than its tolerance."
            )
        for node, others, shares in zip(
            ids[tied].tolist(), found.nodes[tied], found.shares[tied], strict=True
        ):
            for axis in range(dim):
                terms = {node * dim + axis: 1.0} | _terms(others * dim + axis, -shares)
                yield Relation(terms, 0.0, label, yields=True)

    def _equation(self, equation: Equation, key: str) -> Relation:
        dim, terms = self._domain.dim, dict[int, float]()
        for index, term in enumerate(equation.terms):
            at = self._freedoms.index(term.direction)
            if term.point is not None:
                unknowns, units = self.point_unknowns(term.point)
                parts = [(int(unknowns[at]), float(units[at]))]
            elif term.node is not None:
                parts = [(node * dim + at, 0.5) for node in self._node_ids[term.node]]
            else:
                assert term.where is not None
                ids, _, weights = self._weighted(term.where, f"{key}.terms[{index}]")
                parts = [*_terms(ids * dim + at, weights).items()]
            for unknown, share in parts:
                terms[unknown] = terms.get(unknown, 0.0) + term.factor * share
        return Relation(terms, equation.value, equation.origin or key)


def _terms(unknowns: Indices, factors: Floats) -> Terms:
    """Without the factors that are round-off."""
    kept = np.abs(factors) > 1e-12 * np.abs(factors).max()
    return dict(zip(unknowns[kept].tolist(), factors[kept].tolist(), strict=True))
