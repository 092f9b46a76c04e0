"""What holds a plate out of its plane, of which a plane case says nothing.

Each support holds it sideways, and so does each bolt, held pin and coupling to a held point. Those
that hold every motion in the plane also clamp it. Ties join bodies out of the plane as they do
within it. Loads are free to move sideways, and walls and other couplings add no stiffness.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from app import parallel
from app.arrays import Floats, Indices, Mask
from app.case.joints import boundary_selections, grounds, joints
from app.case.sections.relations import FREEDOMS
from app.fem.joints.constraints import Constraints, Dependents
from app.fem.joints.elimination import Elimination, Relation
from app.fem.model.structure import Structure
from app.fem.solvers.system import Unknowns
from app.mesh.bodies import label_bodies
from app.mesh.domain import Domain
from app.mesh.select import select_boundary
from app.meshdata.geometry import components

type _Follower = dict[int, float]
"""A relation between the nodes with these ids, which holds for each of the three unknowns."""


@dataclass(frozen=True)
class PlateSupports:
    """The plate under one set of supports."""

    unknowns: Unknowns
    """In them, each body that nothing holds is pinned at one node."""
    free: Floats
    """The rigid motions of those bodies, on own and ghost nodes."""


def plate_supports(structure: Structure, constraints: Constraints) -> PlateSupports:
    """Those that go with these constraints in the plane. Collective."""
    domain, followers = structure.domain, _followers(structure.domain, constraints)
    held, clamped = _held_nodes(structure, constraints)
    loads = structure.load_sizes()
    own, free = len(domain.points), []
    for body in _bodies(domain, followers):
        if not parallel.total(domain.comm, body & held):
            free += _rigid_motions(domain, body)
            held |= _pin(domain, body, loads)
        upright = parallel.total(domain.comm, body & clamped)
        if not upright and _on_one_line(domain, domain.points[(body & held)[:own]]):
            clamped |= body & held  # or it would fall over
    fixed = np.column_stack([held, clamped, clamped])
    joined = Dependents(domain, Elimination(_relations(domain, fixed, followers)), 3)
    fixed[joined.local] = True
    points = np.pad(domain.local_points, ((0, 0), (0, 1)))
    return PlateSupports(
        Unknowns(domain.comm, domain.index_map, points, domain.cell_nodes, fixed, joined.basis),
        np.reshape(free, (len(free), *points.shape)),
    )


def _held_nodes(structure: Structure, constraints: Constraints) -> tuple[Mask, Mask]:
    """The own and ghost nodes that cannot move sideways, and those that cannot turn either."""
    domain, case, holds = structure.domain, structure.case, constraints.holds
    held, clamped = np.zeros((2, len(domain.local_points)), dtype=bool)
    held[holds.nodes] = True
    clamped[holds.nodes] = np.trace(holds.projectors, axis1=1, axis2=2) > 1.5
    still = {one.name for one in case.point if {*one.fix, *(one.move or ())} == {*FREEDOMS[2]}}
    clamps = {f"coupling[{i}]" for i, one in enumerate(case.coupling) if one.point in still}
    places = boundary_selections(case)
    clamps |= {one.key for one in joints(case) if one.kind == "bolt"}
    walls = {one.key for one in joints(case) if one.kind == "contact"}
    for key in (one for one in grounds(case)[len(case.support) :] if one not in walls):
        nodes = select_boundary(domain, places[key], key).nodes
        held |= nodes
        clamped |= nodes & (key in clamps)
    return held, clamped


def _followers(domain: Domain, constraints: Constraints) -> list[_Follower]:
    """The ties, and the copies of nodes in collapsed cells."""
    found = [
        {unknown // 2: share for unknown, share in one.terms.items()}
        for one in constraints.relations
        if one.yields and next(iter(one.terms)) % 2 == 0
    ]
    if domain.twins is not None:
        own = np.arange(len(domain.points))
        copies = own[domain.twins[own] != own]
        pairs = domain.everywhere(copies, domain.local_node_ids[domain.twins[copies]])
        found += [{copy: 1.0, node: -1.0} for copy, node in np.transpose(pairs).tolist()]
    return found


def _bodies(domain: Domain, followers: list[_Follower]) -> list[Mask]:
    """The own and ghost nodes of each piece, where tied bodies are one."""
    count, cells = label_bodies(domain)
    labels = np.zeros(len(domain.local_points), dtype=np.int64)
    labels[domain.cell_nodes] = cells[:, None]
    labels = domain.ghosted(labels[: len(domain.points)].astype(float)).astype(np.int64)
    pairs = np.reshape([(next(iter(one)), node) for one in followers for node in one], (-1, 2))
    nodes = np.flatnonzero(np.isin(domain.node_ids, pairs))
    ids, known = domain.everywhere(nodes, labels[nodes])
    count, pieces = components(count, known[np.searchsorted(ids, pairs)])
    return [pieces[labels] == piece for piece in range(count)]


def _rigid_motions(domain: Domain, body: Mask) -> list[Floats]:
    motions = np.zeros((3, len(body), 3))
    motions[0, :, 0] = domain.diagonal
    motions[1:, :, 0] = (domain.local_points - (domain.lower + domain.upper) / 2).T
    motions[1, :, 1] = motions[2, :, 2] = domain.cell_size
    return list(motions * body[:, None])


def _pin(domain: Domain, body: Mask, loads: Floats) -> Mask:
    """One node of the body. Material stays under loads, so it is a loaded one if there is any."""
    loaded = body & (loads > 0)
    ids: Indices = domain.local_node_ids[loaded if parallel.total(domain.comm, loaded) else body]
    first = domain.comm.allreduce(int(ids.min(initial=2**62)), MPI.MIN)
    return domain.local_node_ids == first


def _on_one_line(domain: Domain, points: Floats) -> bool:
    terms = np.column_stack([np.ones(len(points)), (points - domain.lower) / domain.diagonal])
    sizes = np.linalg.eigvalsh(parallel.reduce(domain.comm, terms.T @ terms))
    return bool(sizes[0] < 1e-8 * sizes[-1])


def _relations(domain: Domain, fixed: Mask, followers: list[_Follower]) -> list[Relation]:
    """Those of the followers, after the holds on their nodes."""
    nodes = np.flatnonzero(np.isin(domain.node_ids, [node for one in followers for node in one]))
    ids, holds = domain.everywhere(nodes, fixed[nodes])
    found = [Relation({int(3 * ids[row] + axis): 1.0}, 0.0, "") for row, axis in np.argwhere(holds)]
    return found + [
        Relation({3 * node + axis: share for node, share in one.items()}, 0.0, "")
        for one in followers
        for axis in range(3)
    ]
