"""Carried masses, and the inertia that balances the loads on a part that is free to move."""

from dataclasses import dataclass

import numpy as np

from app import parallel
from app.arrays import Floats


@dataclass(frozen=True)
class CarriedMass:
    """One `[[mass]]` under one set of supports."""

    mass: float
    shares: Floats
    """If it is spread, each own node's share. Else the nodal forces of a unit force per axis."""
    center: Floats | None
    """None if it is spread."""

    def force(self, comm: parallel.Comm, acceleration: Floats) -> Floats:
        """M a, for a field on own nodes that the mass follows. Collective."""
        if self.center is None:
            return self.mass * self.shares[:, None] * acceleration
        own = parallel.reduce(comm, np.einsum("nik,ni->k", self.shares, acceleration))
        return self.mass * self.shares @ own


class Balance:
    """Takes the free motions Φ out of loads and displacements, with the mass matrix M.

    Args:
        comm: The ranks. All methods are collective.
        modes: Φ on own and ghost nodes.
        momenta: M Φ on own nodes.
    """

    def __init__(self, comm: parallel.Comm, modes: Floats, momenta: Floats) -> None:
        self._comm, self._modes, self._momenta = comm, modes, momenta
        self._own = modes[:, : momenta.shape[1]]
        mass = parallel.reduce(comm, np.einsum("kni,lni->kl", self._own, momenta))
        self._inverse = np.linalg.pinv(mass, rcond=1e-12)

    def accelerations(self, forces: Floats) -> Floats:
        """A = (Φᵀ M Φ)⁻¹ Φᵀ f."""
        work = np.einsum("kni,ni->k", self._own, forces)
        return self._inverse @ parallel.reduce(self._comm, work)

    def relieved(self, forces: Floats) -> Floats:
        """F − M Φ a, which is in balance."""
        return forces - np.tensordot(self.accelerations(forces), self._momenta, 1)

    def centered(self, displacement: Floats) -> Floats:
        """The displacement of own nodes, or of ghosts too, less its mean rigid motion."""
        own = displacement[: self._momenta.shape[1]]
        mean = parallel.reduce(self._comm, np.einsum("kni,ni->k", self._momenta, own))
        modes = self._modes[:, : len(displacement)]
        return displacement - np.tensordot(self._inverse @ mean, modes, 1)
