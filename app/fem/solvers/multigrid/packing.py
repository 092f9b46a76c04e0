"""The way from the mesh's unknowns to KSP's vectors, and from those to the lattice."""

import numpy as np

from app.arrays import Floats, Indices
from app.fem.solvers.multigrid.joints import Joints
from app.fem.solvers.multigrid.lattice import Lattice
from app.fem.solvers.system import Unknowns
from app.runtime.native import Kernels


class Packing:
    """For each load, KSP's vectors hold the own, free unknowns in the lattice's order.

    On rank 0, the motions of the joints follow.
    """

    def __init__(self, unknowns: Unknowns, lattice: Lattice, entries: Indices) -> None:
        """`entries` has the place of each unknown in a vector on the lattice. Collective."""
        self.lattice, self.joints = lattice, Joints(unknowns, lattice, entries)
        self.leads = unknowns.comm.rank == 0
        fixed, own = unknowns.fixed.ravel().copy(), unknowns.index_map.size_local * lattice.dim
        self.held = np.concatenate([entries[fixed], self.joints.entries])
        """The entries that are fixed or joined."""
        fixed[self.joints.own] = True
        kept = np.flatnonzero(~fixed[:own])
        self._order = kept[np.argsort(entries[kept])]
        self._others = np.concatenate([entries[:own][fixed[:own]], entries[own:]])
        self.size = len(kept) + self.leads * self.joints.count
        ordered = entries[self._order]
        starts = np.flatnonzero(np.diff(ordered, prepend=-2) != 1)
        runs = np.column_stack([ordered[starts], np.diff(starts, append=len(ordered))])
        self._runs = (len(runs), runs, self.size)

    def pack(self, values: Floats, row: Floats) -> None:
        """Fill KSP's row from a load or a displacement on all own unknowns. Collective."""
        joints, free = self.joints, len(self._order)
        values.take(self._order, out=row[:free], mode="clip")
        row[free:] = joints.summed(values[joints.own] @ joints.own_motions)[: len(row) - free]

    def unpack(self, row: Floats, values: Floats) -> None:
        """The reverse, into zeros. Collective."""
        joints, free = self.joints, len(self._order)
        values[self._order] = row[:free]
        motion = joints.summed(row[free:] if self.leads else np.zeros(joints.count))
        values[joints.own] = joints.own_motions @ motion

    def spread(self, kernels: Kernels, own: Floats, vector: Floats) -> Floats:
        """Put this rank's term of KSP's vector on the lattice, and give that for the joints."""
        width = vector.shape[1]
        vector[self._others] = 0.0
        kernels.spread(*self._runs, own, vector)
        if not self.leads:
            return np.zeros((self.joints.count, width))
        return own.reshape(width, self.size)[:, len(self._order) :].T.copy()

    def collect(self, kernels: Kernels, vector: Floats, on_joints: Floats, own: Floats) -> None:
        """Fill KSP's vector from a complete one on the lattice."""
        kernels.collect(*self._runs, own, vector)
        if self.leads:
            own.reshape(vector.shape[1], self.size)[:, len(self._order) :] = on_joints.T
