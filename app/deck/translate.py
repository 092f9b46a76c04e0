"""Turn what a deck says into a mesh and the tables of a case."""

from dataclasses import replace

import numpy as np

from app.deck.centers import center_supports
from app.deck.context import Context, Table
from app.deck.joints import Joints
from app.deck.loads import load_tables
from app.deck.materials import material_tables
from app.deck.model import LOAD_ENTRIES, Model, Step
from app.deck.supports import alike, is_held_flat, support_tables
from app.meshdata.clean import clean
from app.meshdata.data import MeshData
from app.meshdata.topology import find_rows


def translate(model: Model) -> tuple[MeshData, Table]:
    """The mesh, and raw case tables whose selections are groups of it.

    Groups are numbered as they are made, and stored cases name them: keep this order.
    """
    context = Context(model)
    steps = _load_cases(context)
    joints = Joints(context, steps)
    tables = material_tables(context) | support_tables(context, joints, steps)
    tables["mesh"] |= {"held_flat": True} if is_held_flat(context, steps) else {}
    tables["load"] = load_tables(context, joints, steps)
    jointed = joints.tables()
    tables |= jointed | {"equation": jointed["equation"] + tables["equation"]}
    mesh = clean(model.raw)
    _check_loaded_sides(context, mesh)
    for step, cases in alike(steps):
        tables["support"] += [one | cases for one in center_supports(context, mesh, step)]
    names = [step.name for step in steps]
    if len(names) > 1 and {load["case"] for load in tables["load"]} != set(names):
        tables["load_case_order"] = names
    if model.design is not None:
        known = len(model.raw.notes)
        weights = (design := model.design(mesh, names)).pop("weights")
        tables["load"] = [load | weights.get(load["case"], {}) for load in tables["load"]]
        tables |= design
        mesh = _noted(mesh, model.raw.notes[known:])
    if any(step.relief for step in steps):
        tables["problem"] = tables.get("problem", {}) | {"inertia_relief": True}
    return _noted(mesh, []), {name: one for name, one in tables.items() if one or name == "mesh"}


def _noted(mesh: MeshData, notes: list[str]) -> MeshData:
    """With these notes too, and each only once."""
    unsplit = mesh.unsplit and _noted(mesh.unsplit, notes)
    return replace(mesh, notes=tuple(dict.fromkeys([*mesh.notes, *notes])), unsplit=unsplit)


def _load_cases(context: Context) -> list[Step]:
    """The steps in which anything acts, each with its own name; or else one, for its supports."""
    model, names, steps = context.model, set[str](), []
    expands = any(section.material.get("expansion") for section in model.sections)
    for index, step in enumerate(model.steps, 1):
        step.name = f"{step.name}-{index}" if step.name in names else step.name
        if not expands:
            step.temperature, step.uneven = 0.0, None
        names.add(step.name)
        loaded = any(len(getattr(step, name).summed()[0]) for name in LOAD_ENTRIES)
        pulled = any(load.size and load.direction.any() for load in step.body_loads)
        if (
            loaded
            or pulled
            or step.temperature
            or step.uneven is not None
            or step.holds.last()[1].any()
        ):
            steps.append(step)
    if steps and (
        idle := [step.name for step in model.steps if all(step is not one for one in steps)]
    ):
        model.raw.notes.append(f"Nothing acts in {', '.join(idle[:5])}, so that is no load case.")
    return steps or model.steps[:1] or [Step("", 0)]


def _check_loaded_sides(context: Context, mesh: MeshData) -> None:
    """Refuse a load on a side between two cells, which would be lost."""
    facets = {name: mesh.groups[name].facets for name in context.side_groups if name in mesh.groups}
    if not facets:
        return
    loaded = np.concatenate(list(facets.values()))
    near = mesh.cells[np.isin(mesh.cells, loaded).sum(axis=1) >= loaded.shape[1]]
    inner = find_rows(loaded, replace(mesh, cells=near).boundary()[0]) < 0
    if inner.any():
        name = np.repeat(list(facets), [len(one) for one in facets.values()])[inner.argmax()]
        place = context.side_groups[name]
        raise context.source.unsupported(
            place, "A load on a face inside the part", "Give it as forces on its nodes"
        )
