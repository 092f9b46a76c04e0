"""The cards that hold and load the part. Each adds to the set that its first field numbers."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats
from app.deck import advice
from app.deck.model import FREEDOMS, BodyLoad, Equation, Step
from app.deck.nastran.cards import Card
from app.deck.nastran.mesh import Mesh
from app.meshdata.geometry import area_vectors
from app.meshdata.topology import DIMENSION, SIDES


def _spc(mesh: Mesh, card: Card, into: Step) -> None:
    """Read the constraints of an SPC or SPCD card."""
    for start in (1, 4) if card.text(4) else (1,):
        keys = mesh.node(card, start) * FREEDOMS + np.array(card.components(start + 1), dtype=int)
        into.holds.add(keys, card.real(start + 2, 0.0), card.place)


def _spc1(mesh: Mesh, card: Card, into: Step) -> None:
    nodes = mesh.rows(card.ranges(2), card.place)
    keys = nodes[:, None] * FREEDOMS + np.array(card.components(1), dtype=int)
    into.holds.add(keys, 0.0, card.place)


def _force(mesh: Mesh, card: Card, into: Step) -> None:
    """FORCE and MOMENT, and their forms with a direction from two or four grids."""
    node, points = mesh.node(card, 1), mesh.raw.points
    if card.name[-1] in "12":
        ends = points[[mesh.node(card, 3 + index) for index in range(2 * int(card.name[-1]))]]
        arrows = ends[1::2] - ends[::2]
        vector = card.real(2) * _unit(card, arrows[0] if len(arrows) == 1 else np.cross(*arrows))
    else:
        directions = mesh.frame(card.whole(2, 0), card.place).directions(points[[node]])[0]
        vector = card.real(3) * np.array(card.reals(4, 3)) @ directions
    first = node * FREEDOMS + 3 * card.name.startswith("MOMENT")
    into.forces.add(first + np.arange(3), vector, card.place)


def _gravity(mesh: Mesh, card: Card, into: Step) -> None:
    vector = card.real(2) * np.array(card.reals(3, 3)) @ _axes(mesh, card, 1)
    into.body_loads.append(BodyLoad("acceleration", None, 1.0, vector, card.place))


def _spin(mesh: Mesh, card: Card, into: Step) -> None:
    """RFORCE, whose speed is in turns per unit of time."""
    if card.real(8, 0.0):
        raise card.unsupported(" with an angular acceleration")
    vector = 2 * np.pi * card.real(3) * np.array(card.reals(4, 3)) @ _axes(mesh, card, 2)
    center = mesh.raw.points[mesh.node(card, 1)] if card.whole(1, 0) else np.zeros(3)
    if vector.any():
        into.body_loads.append(
            BodyLoad("spin", None, float(vector @ vector), _unit(card, vector), card.place, center)
        )


def _equation(mesh: Mesh, card: Card, into: Step) -> None:
    starts = [at for at in range(len(card.fields)) if at % 8 in (1, 4) and card.text(at)]
    if any(len(card.components(at + 1)) != 1 for at in starts):
        raise card.error("each term needs one direction from 1 to 6. Correct it.")
    keys = [mesh.node(card, at) * FREEDOMS + card.components(at + 1)[0] for at in starts]
    factors = [card.real(at + 2, 0.0) for at in starts]
    into.equations.append(Equation(np.array(keys, dtype=np.int64), np.array(factors), card.place))


def _refused(_: Mesh, card: Card, __: Step) -> None:
    raise card.unsupported("", "Give that load as FORCE, PLOAD4 or GRAV")


def _pressure_on_grids(mesh: Mesh, card: Card, into: Step) -> None:
    """PLOAD: a pressure on a triangle or quadrilateral of grids, shared equally among them."""
    nodes = np.array([mesh.node(card, at) for at in range(2, 6) if at < 5 or card.whole(at, 0)])
    force = card.real(1) * area_vectors(mesh.raw.points, nodes[None])[0] / len(nodes)
    into.forces.add(nodes[:, None] * FREEDOMS + np.arange(3), force, card.place)


def _pressure(mesh: Mesh, card: Card, into: Step) -> None:
    """PLOAD4 on the face of a solid, along its normal or in a given direction."""
    element = mesh.rows([(card.whole(1),) * 2], card.place, kind="element")
    ((block, rows, _),) = mesh.raw.locate(element)
    if DIMENSION[block.shape] < 3:
        raise card.unsupported(" on a shell", f"{advice.SHELLS}, or load its edge with FORCE")
    index = _side(mesh, card, block.shape, block.nodes[rows[0]].tolist())
    sizes = [card.real(2 + at, card.real(2)) for at in range(len(SIDES[block.shape][index]))]
    size, side = sizes[0], element * FREEDOMS + index
    if min(sizes) < max(sizes):
        size = sum(sizes) / len(sizes)
        mesh.raw.notes.append("A PLOAD4 that varies over its face acts with its mean on all of it.")
    direction = np.array(card.reals(9, 3))
    if direction.any():
        traction = size * _unit(card, direction) @ _axes(mesh, card, 8)
        into.tractions.add(side * 3 + np.arange(3), traction, card.place)
    else:
        into.pressures.add(side, size, card.place)


def _side(mesh: Mesh, card: Card, shape: str, nodes: list[int]) -> int:
    """The face at one corner: by its diagonal, or for a tetrahedron by the corner off it."""
    first, second = mesh.node(card, 6), mesh.node(card, 7) if card.whole(7, 0) else None
    for index, side in enumerate(SIDES[shape]):
        corners = [nodes[corner] for corner in side]
        if first not in corners:
            continue
        if shape == "tetrahedron":
            found = second in nodes[:4] and second not in corners
        elif len(corners) == 4:
            found = second == corners[corners.index(first) - 2]
        else:  # a pyramid's side goes by its edge on the base
            found = (
                second in corners[:2] and first in corners[:2]
                if shape == "pyramid"
                else second is None
            )
        if found:
            return index
    raise card.error(f"its grids name no face of element {card.whole(1)}. Correct them.")


def _axes(mesh: Mesh, card: Card, index: int) -> Floats:
    frame = mesh.frame(card.whole(index, 0), card.place)
    if frame.kind != "R":
        raise card.unsupported(" in a cylindrical or spherical system")
    return frame.axes


def _unit(card: Card, vector: Floats) -> Floats:
    if not np.linalg.norm(vector):
        raise card.error("its direction has no length. Correct it.")
    return vector / np.linalg.norm(vector)


type Read = Callable[[Mesh, Card, Step], None]

SUPPORTS: dict[str, Read] = {"SPC": _spc, "SPC1": _spc1}
EQUATIONS: dict[str, Read] = {"MPC": _equation}
LOADS: dict[str, Read] = {
    **{f"{name}{way}": _force for name in ("FORCE", "MOMENT") for way in ("", "1", "2")},
    "GRAV": _gravity,
    "RFORCE": _spin,
    "PLOAD": _pressure_on_grids,
    **dict.fromkeys(("PLOAD1", "PLOAD2", "PLOADX1", "ACCEL", "ACCEL1", "SLOAD", "DAREA"), _refused),
    "PLOAD4": _pressure,
    "SPCD": _spc,
}
