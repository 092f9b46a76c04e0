"""Find the separate bodies of a distributed mesh."""

import numpy as np

from app import parallel
from app.arrays import Indices
from app.mesh.domain import Domain
from app.meshdata.geometry import components


def label_bodies(domain: Domain) -> tuple[int, Indices]:
    """The number of bodies, and each own cell's. Collective.

    Cells join through facets; or through nodes, where collapsed cells leave seams.
    """
    comm = domain.comm
    facets = domain.cell_facets() if domain.twins is None else domain.cell_nodes
    cells = np.repeat(np.arange(len(facets), dtype=np.int32), facets.shape[1])
    holder = np.full(facets.max(initial=-1) + 1, -1, dtype=np.int32)
    holder[facets.ravel()] = cells
    count, pieces = components(len(facets), np.column_stack([cells, holder[facets.ravel()]]))

    counts = comm.allgather(count)
    pieces += sum(counts[: comm.rank])
    if domain.twins is None:
        shared = np.array(domain.mesh.topology.interprocess_facets(), dtype=np.int32)
        shared = shared[shared < len(holder)]
        shared = shared[holder[shared] >= 0]
        names = domain.mesh.topology.index_map(domain.dim - 1).local_to_global(shared)
    else:
        shared = np.flatnonzero(domain.summed(np.ones(len(domain.local_points))) > 1).astype(
            np.int32
        )
        names = domain.local_node_ids[shared]
    seams = comm.gather(np.column_stack([names, pieces[holder[shared]]]))

    def join() -> tuple[int, Indices]:
        assert seams is not None
        seam = np.concatenate(seams)
        seam = seam[np.argsort(seam[:, 0])]
        twice = np.flatnonzero(seam[1:, 0] == seam[:-1, 0])
        return components(sum(counts), np.column_stack([seam[twice, 1], seam[twice + 1, 1]]))

    count, bodies = parallel.from_root(comm, join)
    return count, bodies[pieces]
