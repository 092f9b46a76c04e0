"""The bolt holes that the part knows, as the layout sees them."""

from dataclasses import replace

import numpy as np

from app import parallel
from app.case.model import Case
from app.fem.model.regions import gather_regions
from app.layout.auto.bolts import Bolt
from app.mesh.domain import Domain
from app.part.space.bores import Bore
from app.part.space.design_space import DesignSpace
from app.part.space.field import DesignField


def find_bolts(domain: Domain, case: Case, radius: float, wall: float) -> list[Bolt]:
    """Those of the design space, for a layout with this filter radius. Collective.

    The wall of a ring is `wall` diameters thick.
    """
    mesh, ids = gather_regions(domain, case), domain.gather_cells(domain.cell_ids)

    def on_whole_mesh() -> list[Bolt]:
        assert mesh is not None and ids is not None
        space = DesignSpace(case, DesignField.whole(mesh, radius))
        found = []
        for bore in filter(lambda one: one.only_holds, space.bores):
            around = np.isin(space.corners, space.facets[bore.facets]).any(axis=1)
            areas = np.bincount(space.owners[bore.facets], space.areas[bore.facets], len(ids))
            ring = _ring(bore, min(wall * bore.diameter, radius)) / domain.volume
            found.append(Bolt(ring, ids[around], areas[around] / areas.sum(), bore.optional))
        return found

    bolts = []
    for whole in parallel.from_root(domain.comm, on_whole_mesh):
        own = np.flatnonzero(np.isin(domain.cell_ids, whole.around))
        shares = whole.wall[np.searchsorted(whole.around, domain.cell_ids[own])]
        bolts.append(replace(whole, around=own, wall=shares))
    return bolts


def _ring(bore: Bore, wall: float) -> float:
    """Its volume. The thinnest member is not known yet, so the filter radius bounds the wall."""
    return np.pi * (bore.diameter + wall) * wall * (2 * float(np.linalg.norm(bore.axis)) or 1.0)
