"""Refuse what can be analyzed but not optimized."""

import numpy as np

from app import parallel
from app.errors import InputError
from app.fem.model.structure import Structure


def refuse_unsuited(structure: Structure) -> None:
    """Raise an error that says why no optimum can be found. Collective."""
    problem, domain = structure.case.problem, structure.domain
    assert problem is not None
    if problem.minimize == "volume" and not problem.is_limited:
        raise InputError("The problem has no limit. Give it a stress_limit or a volume_fraction.")
    if any(one.prescribes for one in structure.constraint_sets):
        raise InputError(
            "A prescribed motion, such as support.displacement, is for analyze only: under it a "
            "softer part has less stress. Apply the force that causes it."
        )
    for load in structure.body_loads:
        if load.field is not None:
            raise InputError(
                f"{load.load.origin or 'node_temperatures'} is a temperature that differs from "
                "node to node, which is for analyze only. Optimize under a uniform one."
            )
    if domain.order != 1:
        raise InputError("Optimization needs first-order cells. Pass a first-order mesh.")
    keeps = any(keep.state == "solid" for keep in structure.case.keep)
    loaded = parallel.total(domain.comm, np.abs(structure.forces)) > 0
    if problem.minimize == "volume" and not (loaded or keeps):
        raise InputError(
            "Every load acts on the material itself, as self-weight does, so the lightest part is "
            "none at all. Add the load or the [[mass]] that the part carries, or a [[keep]]."
        )
    for load in () if structure.relieves else structure.body_loads:
        free = structure.constraints_of(load.load_case).free
        if len(free.modes) and load.load.kind != "temperature":
            forces = structure.body_forces(load)
            work = np.abs(np.einsum("kni,ni->kn", free.modes[:, : len(forces)], forces)).sum()
            work, size = parallel.reduce(domain.comm, [work, np.abs(forces).sum()])
            if work > 1e-6 * size:
                raise InputError(
                    f"{free.describe()}. Its own weight or spin "
                    "will drive that once material is removed. Add a support."
                )
