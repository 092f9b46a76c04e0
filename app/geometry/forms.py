"""Planes, cylinders, lines and circles, as plain records."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.arrays import Floats
from app.meshdata.geometry import unit


class Form(Protocol):
    """A smooth surface without borders."""

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """Its point next to each of those, and its unit normal there."""
        ...


@dataclass(frozen=True)
class Plane:
    """The plane through `origin` that is square to `normal`."""

    origin: Floats
    normal: Floats

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        feet = points - np.outer((points - self.origin) @ self.normal, self.normal)
        return feet, np.broadcast_to(self.normal, points.shape)


@dataclass(frozen=True)
class Cylinder:
    """The cylinder around the line through `origin` along the unit vector `axis`."""

    origin: Floats
    axis: Floats
    radius: float

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        centers = Line(self.origin, self.axis).nearest(points)[0]
        normals = unit(points - centers)
        return centers + self.radius * normals, normals


@dataclass(frozen=True)
class Line:
    """The line through `origin` along the unit vector `direction`."""

    origin: Floats
    direction: Floats

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """Its point next to each of those, and its unit tangent there."""
        feet = self.origin + np.outer((points - self.origin) @ self.direction, self.direction)
        return feet, np.broadcast_to(self.direction, points.shape)


@dataclass(frozen=True)
class Circle:
    """It runs counterclockwise about the unit vector `axis`."""

    center: Floats
    axis: Floats
    radius: float

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """Its point next to each of those, and its unit tangent there."""
        arms = unit(Plane(self.center, self.axis).nearest(points)[0] - self.center)
        return self.center + self.radius * arms, np.cross(self.axis, arms)


def distances(form: Form, points: Floats) -> Floats:
    """How far each point is from a surface or curve. Any leading axes are kept."""
    flat = points.reshape(-1, 3)
    return np.linalg.norm(form.nearest(flat)[0] - flat, axis=1).reshape(points.shape[:-1])
