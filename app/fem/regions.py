"""The whole mesh with a case's selections resolved, for drawing and for the part's check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from app.arrays import Mask
from app.case.model import Case
from app.case.sections.boundary import PER_AREA
from app.case.sections.relations import Term
from app.case.sections.where import Nodes, Where, members
from app.errors import InputError
from app.fem.body_loads import BODY_LOADS
from app.mesh.domain import Domain
from app.mesh.partial import cut_facets
from app.mesh.select import Boundary, select_boundary, select_cells
from app.meshdata.data import Group, MeshData
from app.runtime import parallel

EQUATION_NODES = "equation[nodes]"
CUT = ".cut"
"""Added to a load's key, it names the group of the facets that its selection only cuts."""
_SAMPLED_CELLS = 30_000


def boundary_selections(case: Case) -> dict[str, Where]:
    """Each selection of facets or nodes, by its key."""
    places: dict[str, Where] = {f"support[{i}]": one.where for i, one in enumerate(case.support)}
    places |= {f"rigid[{i}]": one.where for i, one in enumerate(case.rigid)}
    places |= {f"coupling[{i}]": one.where for i, one in enumerate(case.coupling)}
    for index, tie in enumerate(case.tie):
        places |= {f"tie[{index}]": tie.where, f"tie[{index}].to": tie.to}
    places |= _equation_selections(case)
    joined = {name: keys for names, keys in _joints(case) for name in names}

    def behind(point: str) -> Where:
        """Where a point is joined to the part."""
        found = tuple(member for key in joined[point] for member in members(places[key]))
        if not found:
            raise InputError(f'Nothing joins point "{point}" to the part. Add a [[coupling]].')
        return found

    for index, mass in enumerate(case.mass):
        places[f"mass[{index}]"] = behind(str(mass.point)) if mass.where is None else mass.where
    for index, load in enumerate(case.load):
        if load.point is not None:
            places[f"load[{index}]"] = behind(load.point)
        elif load.node_forces:
            places[f"load[{index}]"] = Nodes(nodes=tuple(node for node, _ in load.node_forces))
        elif load.kind not in BODY_LOADS and load.where is not None:
            places[f"load[{index}]"] = load.where
    limits = case.problem.displacement_limit if case.problem else ()
    return places | {f"problem.displacement_limit[{i}]": one.where for i, one in enumerate(limits)}


def joins(case: Case) -> list[list[str]]:
    """The keys of the selections that each coupling, tie or equation joins to each other."""
    ties = [[f"tie[{index}]", f"tie[{index}].to"] for index in range(len(case.tie))]
    rigid = [[f"rigid[{index}]"] for index in range(len(case.rigid))]
    return [*rigid, *ties, *(keys for _, keys in _joints(case) if keys)]


def grounds(case: Case) -> list[str]:
    """The keys of the selections at which the part is held, directly or through a point."""
    held = {point.name for point in case.point if point.fix or point.move}
    single = [(index, one.terms[0]) for index, one in enumerate(case.equation) if not one.terms[1:]]
    held |= {term.point for _, term in single if term.point}
    keys = [f"support[{index}]" for index in range(len(case.support))]
    keys += [_term_key(index, 0, term) for index, term in single if term.point is None]
    return keys + [key for names, own in _joints(case) if held.intersection(names) for key in own]


def _term_key(equation: int, index: int, term: Term) -> str:
    """All single nodes share one key, since a deck may have thousands of equations."""
    return EQUATION_NODES if term.node is not None else f"equation[{equation}].terms[{index}]"


def _equation_selections(case: Case) -> dict[str, Where]:
    places, nodes = dict[str, Where](), set[int]()
    for row, equation in enumerate(case.equation):
        for index, term in enumerate(equation.terms):
            if term.node is not None:
                nodes.add(term.node)
            elif term.where is not None:
                places[_term_key(row, index, term)] = term.where
    return places | ({EQUATION_NODES: Nodes(nodes=tuple(sorted(nodes)))} if nodes else {})


def _joints(case: Case) -> list[tuple[list[str], list[str]]]:
    """The groups of points and of selections that couplings and equations join."""
    links = [[("point", one.name)] for one in case.point]
    links += [
        [("point", one.point), ("key", f"coupling[{i}]")] for i, one in enumerate(case.coupling)
    ]
    links += [
        [
            ("key", _term_key(row, index, term)) if term.point is None else ("point", term.point)
            for index, term in enumerate(equation.terms)
        ]
        for row, equation in enumerate(case.equation)
    ]
    groups = DisjointSet(member for link in links for member in link)
    for first, *others in links:
        for other in others:
            groups.merge(first, other)
    return [
        (
            [name for kind, name in sorted(group) if kind == "point"],
            [name for kind, name in sorted(group) if kind == "key"],
        )
        for group in groups.subsets()
    ]


def cell_selections(case: Case) -> dict[str, Where]:
    """Each selection of cells, by its key."""
    places: dict[str, Where | None] = {f"keep[{i}]": one.where for i, one in enumerate(case.keep)}
    places |= {f"region[{i}]": one.where for i, one in enumerate(case.region)}
    places |= {f"load[{i}]": one.where for i, one in enumerate(case.load) if one.kind in BODY_LOADS}
    limits = case.problem.limit if case.problem else ()
    places |= {f"problem.limit[{i}]": one.where for i, one in enumerate(limits)}
    return {key: where for key, where in places.items() if where is not None}


def _places(domain: Domain, case: Case) -> Iterator[tuple[str, Boundary]]:
    """Each of the `boundary_selections`, and the facets that a load per area only cuts."""
    per_area = {f"load[{index}]" for index, one in enumerate(case.load) if one.kind in PER_AREA}
    for key, where in boundary_selections(case).items():
        yield key, (place := select_boundary(domain, where, key))
        if key in per_area and parallel.total(domain.comm, cut := cut_facets(domain, where, place)):
            nodes = np.bincount(domain.facet_nodes[cut].ravel(), minlength=len(place.nodes))
            yield key + CUT, Boundary(cut, domain.summed(1.0 * nodes) > 0, True, False)


def gather_regions(domain: Domain, case: Case, cells: Mask | None = None) -> MeshData | None:
    """The mesh on rank 0, with a group for each selection, named by its key. Collective.

    With `cells`, it has only those. They must hold the nodes of all the `boundary_selections`.
    """
    comm, groups = domain.comm, {}
    cells = np.ones(len(domain.cell_ids), dtype=bool) if cells is None else cells
    mesh, ids = domain.gather_some(cells)
    for key, place in _places(domain, case):
        nodes = comm.gather(domain.node_ids[place.nodes[: len(domain.node_ids)]])
        facets = comm.gather(domain.local_node_ids[domain.facet_corners[place.facets]])
        if nodes is not None and facets is not None and ids is not None:
            rows = np.searchsorted(ids, np.concatenate(facets))
            # Basix numbers a quadrilateral's corners crosswise.
            rows = rows[:, [0, 1, 3, 2]] if rows.shape[1] == 4 else rows
            members = np.searchsorted(ids, np.sort(np.concatenate(nodes)))
            groups[key] = Group(facets=rows[np.lexsort(rows.T)], nodes=members)
    for key, where in cell_selections(case).items():
        chosen = select_cells(domain, where, key)[cells]
        if (found := parallel.gather_sorted(comm, domain.cell_ids[cells], chosen)) is not None:
            groups[key] = Group(cells=np.flatnonzero(found))
    return mesh and replace(mesh, groups=groups)


def gather_outline(domain: Domain, case: Case) -> MeshData | None:
    """The same with the cells at supports and loads, and a bounded sample of the others."""
    marked = np.zeros(len(domain.local_points), dtype=bool)
    for _, place in _places(domain, case):
        marked |= place.nodes
    # Multiples of the golden ratio fall evenly, whatever the rows of a lattice.
    sampled = domain.cell_ids * ((5**0.5 - 1) / 2) % 1 < _SAMPLED_CELLS / domain.cell_count
    return gather_regions(domain, case, sampled | marked[domain.cell_nodes].any(axis=1))
