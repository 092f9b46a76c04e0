"""A deck's constraints as `[[support]]` and `[[rigid]]` tables."""

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.deck.context import Context, Table
from app.deck.joints import Joints
from app.deck.model import FREEDOMS, Step
from app.deck.rigid import held_in, rigid_tables
from app.meshdata.labels import members
from app.meshdata.topology import CORNER_COUNT, EDGES

_TINY = 1e-9


def support_tables(context: Context, joints: Joints, steps: list[Step]) -> Table:
    """Nodes held in the same way form one support. Steps held alike share their supports."""
    supports, rigid, equations = list[Table](), list[Table](), list[Table]()
    for coupling in joints.plain:
        if coupling.rigid:
            held = held_in(context, coupling, steps[0])
            tables = rigid_tables(context, coupling, held)
            origin = {"origin": context.source.origin(coupling.place, "coupling")}
            supports, rigid = supports + [one | origin for one in tables[0]], rigid + tables[1]
    references = [coupling.reference for coupling in joints.plain]
    for step, cases in alike(steps):
        keys, values, places = step.holds.last()
        nodes, directions = context.freedoms(keys)
        # The nodes of solids have no rotations to hold.
        own = context.in_cell[nodes] & ~np.isin(nodes, references) & directions[:, :3].any(axis=1)
        holds = np.column_stack([directions[own, :3], values[own]])
        tables_of_step = _supports(
            context, nodes[own], holds, places[own], _spare(context, keys)[own]
        )
        supports = [one | cases for one in tables_of_step] + supports
        for row in np.flatnonzero(~own & np.isin(nodes, list(joints.points))):
            found = joints.relation(nodes[[row]], directions[[row]], places[row], "support")
            if values[row] and not found:
                context.vector(directions[row, :3], places[row], "A displacement")
                context.turn(directions[row, 3:], places[row])
            equations += [one | cases | {"value": float(values[row])} for one in found]
        equations += [table | cases for one in step.equations for table in joints.equation(one)]
    return {"support": supports, "rigid": rigid, "equation": equations}


def is_held_flat(context: Context, steps: list[Step]) -> bool:
    """Whether every step holds every node of a plane mesh across its plane."""

    def holds_all(step: Step) -> bool:
        nodes, directions = context.freedoms(step.holds.last()[0])
        across = np.abs(np.delete(directions[:, :3], context.axes, axis=1)).sum(axis=1) > 1 - _TINY
        return bool(np.isin(np.flatnonzero(context.in_cell), nodes[across]).all())

    return context.raw.dim == 2 and all(map(holds_all, steps))


def alike(steps: list[Step]) -> list[tuple[Step, Table]]:
    """One step for each way to hold the part, with the `case` key of those that are held so."""
    groups: dict[tuple[bytes, ...], list[Step]] = {}
    for step in steps:
        keys, values, _ = step.holds.last()
        places = np.array([one.place for one in step.equations])
        groups.setdefault((keys.tobytes(), (values + 0.0).tobytes(), places.tobytes()), []).append(
            step
        )
    return [
        (same[0], {"case": [step.name for step in same]} if len(groups) > 1 else {})
        for same in groups.values()
    ]


def _spare(context: Context, keys: Indices) -> Mask:
    """Which holds are on a mid-side node between two corners that are held alike."""
    ends = np.full((len(context.raw.points), 2), -1)
    for block in context.raw.blocks:
        first, edges = CORNER_COUNT[block.shape], EDGES.get(block.shape, ())
        if edges and block.nodes.shape[1] > first:
            ends[block.nodes[:, first : first + len(edges)]] = block.nodes[:, np.array(edges)]
    nodes, freedoms = np.divmod(keys, FREEDOMS)
    return np.isin(ends[nodes] * FREEDOMS + freedoms[:, None], keys).all(axis=1)


def _supports(
    context: Context, nodes: Indices, held: Floats, places: Indices, spare: Mask
) -> list[Table]:
    """`held` has a direction and a displacement in each row."""
    _, kinds = np.unique(
        np.column_stack([held[:, :3].round(9) + 0.0, held[:, 3]]), axis=0, return_inverse=True
    )
    by_group: dict[str, list[tuple[Floats, float]]] = {}
    origins: dict[str, str] = {}
    for rows in reversed(members(kinds).values()):
        direction, value, place = held[rows[0], :3], float(held[rows[0], 3]), places[rows[0]]
        if np.abs(direction[context.axes]).max() < _TINY and not value:
            continue  # across the plane of a 2D mesh
        inside = np.array(context.vector(direction, place, "A support that acts"))
        name = context.group("nodes", nodes[rows], "midside" if spare[rows].all() else "support")
        by_group.setdefault(name, []).append((inside, value))
        origins[name] = context.source.origin(place, "support")
    tables = []
    for name, holds in by_group.items():
        table: Table = {"where": name, "origin": origins[name]}
        for direction, _ in holds:
            axis = int(np.abs(direction).argmax())
            if np.abs(np.delete(direction, axis)).max() < _TINY:
                table.setdefault("fix", []).append("xyz"[axis])
            else:
                table.setdefault("along", []).append(direction.tolist())
        if any(value for _, value in holds):
            table["displacement"] = (
                np.sum([d * value for d, value in holds], axis=0) + 0.0
            ).tolist()
        tables.append(table)
    return tables
