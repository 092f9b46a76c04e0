"""The design space that a shape is cut from: with the geometry's own faces, where there is one."""

from dataclasses import replace

import numpy as np

from app import parallel
from app.case.model import Case
from app.errors import InputError
from app.fem.model.regions import gather_regions
from app.mesh.build import make_domain
from app.mesh.formats import GEOMETRY
from app.part.space.field import DesignField, kept_masks


def true_space(case: Case, layout: DesignField | None, comm: parallel.Comm) -> DesignField | None:
    """On rank 0, the design space on curved cells in place of flat ones or voxels. Collective.

    It holds no layout. If the case's selections do not suit that mesh, the layout's own is taken.
    """
    section, mesh = case.mesh, None
    suffix = section.file.suffix.lower() if section.file else None
    curved = suffix in GEOMETRY and suffix != ".stl"
    if (curved or section.voxels) and not (section.voxels and section.remove):
        if section.voxels:
            section = section.model_copy(update={"voxels": False, "size": None})
        section = section.model_copy(update={"check_memory": False})
        try:
            domain = make_domain(
                case.model_copy(update={"mesh": section}), comm, order=2 if curved else 1
            )
            mesh = gather_regions(domain, case)
        except InputError:
            mesh = None
    if layout is None:
        return None
    mesh = mesh or layout.mesh
    # The cells that rules tie to a kept solid have a jagged rim, and the shape obeys those itself.
    solid, void = kept_masks(case, mesh, smooth=False)
    other = mesh is not layout.mesh and (case.mesh.voxels or len(mesh.cells) != len(layout.level))
    if not (other or any(one.is_smooth for one in case.keep)):  # The shape follows those too.
        void = layout.void
    empty = np.zeros(len(mesh.cells))
    return replace(layout, mesh=mesh, level=empty, solid=solid, void=void, volume=None)
