"""Cell values at any points, whichever rank owns the cells there."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from app import parallel
from app.arrays import Floats, Mask
from app.design.neighbors import nearby_cells
from app.mesh.domain import Domain

_NEIGHBORS = {2: 6, 3: 12}


def sampling(domain: Domain, points: Floats) -> tuple[csr_array, Mask]:
    """Rows that interpolate cell values at this rank's points, and which of those have a cell.

    The weights are Shepard's. They are never negative, a point on a centroid takes that cell
    alone, and the row of a point outside the domain is empty. Collective.
    """
    arms = domain.local_points[domain.cell_nodes] - domain.centroids[:, None]
    reaches = np.linalg.norm(arms, axis=2).max(axis=1)
    halo = 3 * parallel.maximum(domain.comm, reaches)
    near = nearby_cells(domain, points, halo, reaches)
    shape = (len(points), domain.cell_count)
    if not len(points) or not len(near.columns):
        return csr_array(shape), np.zeros(len(points), dtype=bool)

    distances, cells = KDTree(near.centroids).query(
        points, k=_NEIGHBORS[domain.dim] + 1, distance_upper_bound=halo
    )
    cells = np.minimum(cells, len(near.columns) - 1)
    if domain.grid is None:
        inside = (distances <= near.values[cells]).any(axis=1)
    else:
        offsets = np.abs(points - near.centroids[cells[:, 0]])
        inside = (offsets <= domain.grid.spacing / 2 + domain.tolerance).all(axis=1)
        inside &= np.isfinite(distances[:, 0])

    distances = np.clip(distances, domain.tolerance, halo)
    weights = 1 / distances - 1 / distances[:, -1:]
    alone = (distances[:, 0] <= domain.tolerance) | (weights[:, 0] <= 0)
    weights[alone] = np.eye(weights.shape[1])[0]
    weights *= inside[:, None] / weights.sum(axis=1, keepdims=True)
    rows, places = np.nonzero(weights)
    entries = (weights[rows, places], (rows, near.columns[cells[rows, places]]))
    return csr_array(entries, shape=shape), inside
