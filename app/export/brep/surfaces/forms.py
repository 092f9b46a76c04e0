"""The surfaces that a part's faces lie on, besides planes and cylinders."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.export.brep.kernel import Kernel
from app.geometry.forms import Cylinder, Form, Plane
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import unit


@dataclass(frozen=True)
class Imported:
    """A surface of the input CAD that is neither a plane nor a cylinder."""

    kernel: Kernel
    face: int

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        return self.kernel.ask("nearest", "follow a face of the design space", self.face, points)


@dataclass(frozen=True)
class Contour:
    """A free form: the surface on which a level is zero. Its normals face out."""

    level: SplineField
    loose: bool = False
    """Whether it only approximates a wall, so that the mesh knows better where its edges are."""

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        values, reach = self.level(points), 0.3 * self.level.spacing.min()
        slopes = self.level.slope(points, values)
        steepness, normals = np.linalg.norm(slopes, axis=1) + 1e-300, -unit(slopes)
        lengths = np.clip(values / steepness, -reach, reach)
        lengths += self.level(points + lengths[:, None] * normals) / steepness
        return points + lengths.clip(-reach, reach)[:, None] * normals, normals


@dataclass(frozen=True)
class Facet:
    """One triangle of the part's mesh, where no smooth surface can be followed.

    It has no say in where its edges are: they follow their other face, or else are straight.
    """

    corner: Floats
    normal: Floats

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        return Plane(self.corner, self.normal).nearest(points)


def is_exact(form: Form) -> bool:
    """Whether it goes into the solid as it is."""
    return isinstance(form, Plane | Cylinder | Imported)


def is_free(form: Form) -> bool:
    """Whether it is fitted with patches."""
    return isinstance(form, Contour)


def contour_of(level: SplineField, threshold: float) -> Contour:
    """The surface on which a level equals a threshold."""
    return Contour(replace(level, coefficients=level.coefficients - threshold))
