"""A mesh and its groups in words. The domain is whole, on one rank."""

import re
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, Indices
from app.case import units
from app.case.model import Case
from app.case.sections.base import AXES
from app.mesh.domain import Domain, LocalGroup
from app.meshdata.data import CORNERS
from app.meshdata.raw import DERIVED
from app.meshdata.topology import PLURAL
from app.text import point

_MOST_ROWS = 500
_CAD_EDGE = re.compile(r"edge-\d+")
# The edges of the ideal cell that leave its first corner.
_IDEAL = {
    "triangle": np.array([[1, 0], [0.5, 0.75**0.5]]),
    "tetrahedron": np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0.5, 12**-0.5, (2 / 3) ** 0.5]]),
}


def table(title: str, rows: Sequence[Sequence[str]]) -> str:
    """A heading over aligned columns; nothing if there are no rows."""
    shown = rows[:_MOST_ROWS]
    widths = [min(max(map(len, column)), 40) for column in zip(*shown, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    lines += [f"and {len(rows) - len(shown):,} more"] * (len(rows) > len(shown))
    return "\n  ".join([title, *lines]) if rows else ""


def span(domain: Domain, points: Floats, digits: int = 5) -> str:
    """The box around some points, as a `where` would give it."""
    sides = []
    for axis, column in zip(AXES, points.T, strict=False):
        ends = np.array([column.min(), column.max()])
        lower, upper = (
            f"{end + 0.0:.{digits}g}" for end in ends * (np.abs(ends) > 1e-7 * domain.diagonal)
        )
        sides.append(f"{axis} = {lower}" if lower == upper else f"{axis} = [{lower}, {upper}]")
    return ", ".join(sides)


def overview(domain: Domain, case: Case) -> str:
    """Cells, size and quality."""
    length, quality = case.units or domain.unit, cell_quality(domain)
    unit, measure = f" {length}" if length else "", units.AREA if domain.dim == 2 else units.VOLUME
    system = units.describe(case.units) if case.units else domain.unit
    order = ("first", "second")[domain.order - 1]
    worst = point(domain.centroids[quality.argmin()], scale=domain.diagonal, digits=4)
    sizes = domain.cell_sizes
    rows = [
        ["cells", f"{domain.cell_count:,} {PLURAL[domain.shape]} of {order} order"],
        ["nodes", f"{len(domain.points):,}"],
        ["extent", span(domain, domain.points, 7)],
        ["size", " x ".join(f"{side:.7g}" for side in domain.upper - domain.lower) + unit],
        ["unit", system or "not stated; any consistent units will do"],
        [
            "area" if domain.dim == 2 else "volume",
            measure.plain(case.units).after(f"{domain.volume:.7g}"),
        ],
        ["cell size", f"{domain.cell_size:.3g}, from {sizes.min():.3g} to {sizes.max():.3g}"],
        [
            "quality",
            f"median {np.median(quality):.2f}, worst {quality.min():.2g} at {worst}; 1 is ideal",
        ],
    ]
    if domain.dim == 2:
        rows.insert(6, ["thickness", f"{case.mesh.thickness:g}, in plane {case.mesh.plane}"])
    return table(case.name + f": {case.description}" * bool(case.description), rows)


def cell_quality(domain: Domain) -> Floats:
    """The mean ratio at each cell's worst corner: 1 for a regular cell, 0 for a flat one."""
    corners, dim = domain.local_points[domain.cell_nodes[:, : CORNERS[domain.shape]]], domain.dim
    if domain.shape in _IDEAL:
        maps = [np.linalg.inv(_IDEAL[domain.shape]) @ (corners[:, 1:] - corners[:, :1])]
    else:  # in Basix's order, a corner's neighbors differ from it in one bit
        maps = [corners[:, at ^ 2 ** np.arange(dim)] - corners[:, [at]] for at in range(2**dim)]
    ratios = [
        dim * np.abs(np.linalg.det(one)) ** (2 / dim) / (one**2).sum(axis=(1, 2)) for one in maps
    ]
    return np.min(ratios, axis=0)


def own_groups(domain: Domain) -> dict[str, LocalGroup]:
    """The groups that the file has: those of cells first, then facets, then nodes."""

    def rank(name: str) -> tuple[bool, bool]:
        return "cells" not in domain.groups[name].kinds, "facets" not in domain.groups[name].kinds

    names = [name for name in domain.groups if not name.startswith(DERIVED)]
    return {name: domain.groups[name] for name in sorted(names, key=rank)}


def group_rows(domain: Domain) -> list[list[str]]:
    """Each group's name, numbers, members and place. A solid's many edges are left out."""
    return [
        [
            f'"{name}"',
            ", ".join(map(str, group.numbers)),
            _members(domain, group),
            span(domain, domain.local_points[_nodes(domain, group)]),
        ]
        for name, group in own_groups(domain).items()
        if not (domain.dim == 3 and _CAD_EDGE.fullmatch(name)) and len(_nodes(domain, group))
    ]


def groups(domain: Domain) -> str:
    """The table of groups."""
    rows = group_rows(domain)
    if not rows:
        return "The mesh has no groups. Select by coordinates, such as where = { x = 0 }."
    text = table("Groups", [["name", "number", "holds", "lies in"], *rows])
    edges = [name for name in domain.groups if domain.dim == 3 and _CAD_EDGE.fullmatch(name)]
    if not edges:
        return text
    places = [
        [f'"{name}"', span(domain, domain.local_points[domain.groups[name].nodes])]
        for name in edges
    ]
    brief = f'{len(edges)} edges are node sets, "{edges[0]}" to "{edges[-1]}".'
    return f"{text}\n\n{table('Edges', places) if len(edges) <= 40 else brief}"


def facet_triangles(domain: Domain) -> tuple[Indices, Indices]:
    """The boundary of a solid as triangles, and the facet of each."""
    corners = domain.facet_corners
    split = [[0, 1, 2]] if corners.shape[1] == 3 else [[0, 1, 3], [0, 3, 2]]
    return corners[:, split].reshape(-1, 3), np.arange(len(corners)).repeat(len(split))


def _nodes(domain: Domain, group: LocalGroup) -> Indices:
    return np.concatenate([group.nodes, domain.cell_nodes[group.cells].ravel()])


def _members(domain: Domain, group: LocalGroup) -> str:
    counts = {kind: len(getattr(group, kind)) for kind in ("cells", "facets", "nodes")}
    if "facets" in group.kinds and not counts["facets"]:
        return "facets inside the part"
    return ", ".join(
        f"{count:,} {kind.removesuffix('s' * (count == 1))}"
        for kind, count in counts.items()
        if kind in group.kinds and not (kind == "nodes" and "facets" in group.kinds)
    )
