"""Failure criteria: an equivalent stress and its derivative, from rows of stress components."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats
from app.fem.forms import STRESS_COMPONENTS

type Criterion = Callable[[Floats, Floats | float], tuple[Floats, Floats]]
"""Takes the components, and the compression limit over the tension limit."""

_VON_MISES = np.diag([1.5, 1.5, 1.5, 3.0, 3.0, 3.0])
_VON_MISES[:3, :3] -= 0.5


def von_mises(stress: Floats, _: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """Equations 35 and 36. At zero stress the derivative is taken as zero."""
    count = stress.shape[1]
    slope = stress @ _VON_MISES[:count, :count]
    value = np.sqrt(np.maximum(np.einsum("ij,ij->i", stress, slope), 0.0))
    slope /= np.where(value > 0, value, np.inf)[:, None]
    return value, slope


def max_principal(stress: Floats, _: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """The largest tensile principal stress; zero under compression alone."""
    rows, columns = np.array(STRESS_COMPONENTS[: stress.shape[1]]).T
    tensors = np.zeros((len(stress), 3, 3))
    tensors[:, columns, rows] = stress
    values, vectors = np.linalg.eigh(tensors)
    direction = vectors[:, :, -1] * (values[:, -1:] > 0)
    slope = direction[:, rows] * direction[:, columns] * np.where(rows == columns, 1.0, 2.0)
    return np.maximum(values[:, -1], 0.0), slope


def drucker_prager(stress: Floats, asymmetry: Floats | float) -> tuple[Floats, Floats]:
    """The cone through both uniaxial limits, as the equivalent stress in tension."""
    value, slope = von_mises(stress)
    friction = np.broadcast_to((asymmetry - 1) / (2 * asymmetry), value.shape)
    value = (1 - friction) * value + friction * stress[:, :3].sum(axis=1)
    slope *= (1 - friction)[:, None]
    slope[:, :3] += friction[:, None]
    return np.maximum(value, 0.0), slope * (value > 0)[:, None]


CRITERIA: dict[str, Criterion] = {
    "von-mises": von_mises,
    "max-principal": max_principal,
    "drucker-prager": drucker_prager,
}
