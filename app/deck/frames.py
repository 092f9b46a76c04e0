"""Rectangular, cylindrical and spherical coordinate systems."""

from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats


@dataclass(frozen=True)
class Frame:
    """A coordinate system. Its kind is R, C (r, θ, z) or S (r, θ from the pole, φ around it)."""

    kind: str = "R"
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))
    """Its x, y and z directions, as rows."""

    def position(self, coordinates: Floats) -> Floats:
        """The points with these coordinates; angles are in degrees."""
        radius, second, third = coordinates.T
        theta, phi = np.radians(second), np.radians(third)
        if self.kind == "C":
            coordinates = np.column_stack([radius * np.cos(theta), radius * np.sin(theta), third])
        elif self.kind == "S":
            unit = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
            coordinates = radius[:, None] * np.column_stack(unit)
        return self.origin + coordinates @ self.axes

    def directions(self, points: Floats) -> Floats:
        """The three directions at each point, as rows."""
        if self.kind == "R":
            return np.broadcast_to(self.axes, (len(points), 3, 3))
        x, y, z = ((points - self.origin) @ self.axes.T).T
        angle, zero = np.arctan2(y, x), np.zeros(len(points))
        outward = np.column_stack([np.cos(angle), np.sin(angle), zero])
        around = np.column_stack([-np.sin(angle), np.cos(angle), zero])
        up = np.column_stack([zero, zero, zero + 1])
        if self.kind == "C":
            return np.stack([outward, around, up], axis=1) @ self.axes
        polar = np.arctan2(np.hypot(x, y), z)[:, None]
        sin, cos = np.sin(polar), np.cos(polar)
        local = [sin * outward + cos * up, cos * outward - sin * up, around]
        return np.stack(local, axis=1) @ self.axes


def triad(first: Floats, toward: Floats | None = None) -> Floats | None:
    """Unit rows along `first`, toward `toward` and normal to both; None if they are in line."""
    toward = np.eye(3)[np.argmin(np.abs(first))] if toward is None else toward
    normal = np.cross(first, toward)
    if not np.linalg.norm(normal) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(toward):
        return None
    first, normal = first / np.linalg.norm(first), normal / np.linalg.norm(normal)
    return np.array([first, np.cross(normal, first), normal])
