"""Linear elasticity in UFL. Nothing else in the project states the physics."""

from dataclasses import dataclass
from typing import Any

import ufl

type Expr = Any

STRESS_COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
"""The order of stress components, which is VTK's. In 2D only the first four are kept."""


@dataclass(frozen=True)
class Solid:
    """An isotropic solid whose properties are UFL coefficients."""

    young: Expr
    poisson: Expr
    density: Expr
    expansion: Expr
    thickness: Expr
    """The thickness of a plate, which is 1 in 3D."""
    plane_stress: bool

    def stress(self, displacement: Expr, temperature: Expr = 0.0, extra: Expr = None) -> Expr:
        """Hooke's law with thermal strain and any `extra` strain, as a 3×3 tensor in 2D too."""
        own = strain(displacement)
        return self._hooke(own if extra is None else own + extra, temperature)

    def stiffness(self, trial: Expr, test: Expr) -> Any:
        """The bilinear form of K (equation 6)."""
        return self.energy(strain(trial), strain(test), ufl.dx)

    def energy(self, trial_strain: Expr, test_strain: Expr, dx: Any) -> Any:
        """The work of one strain's stress on another strain."""
        return ufl.inner(self._hooke(trial_strain, 0.0), test_strain) * self.thickness * dx

    def geometric_stiffness(self, stress: Expr, trial: Expr, test: Expr) -> Any:
        """The bilinear form of Kσ, for whole displacements or for one of their components."""
        dim = ufl.grad(trial).ufl_shape[-1]
        within = ufl.as_matrix([[stress[i, j] for j in range(dim)] for i in range(dim)])
        return ufl.inner(ufl.dot(ufl.grad(trial), within), ufl.grad(test)) * self.thickness * ufl.dx

    def plate_bending(self, trial: Expr, test: Expr) -> Any:
        """That of Mindlin's plate, for vectors of the deflection and the normal's two slopes."""
        work = ufl.inner(self.stress(_slopes(trial)), strain(_slopes(test)))
        return work * self.thickness**3 / 12 * ufl.dx

    def plate_shear(self, trial_strain: Expr, test_strain: Expr, slack: Expr) -> Any:
        """The work of one `plate_strain` on another.

        `slack` is an area. It is added to the thickness squared, so that cells much wider than
        the plate is thick do not lock (Lyly, Stenberg and Vihinen 1993).
        """
        modulus = 5 / 6 * self.young / (2 * (1 + self.poisson)) / (self.thickness**2 + slack)
        return modulus * ufl.inner(trial_strain, test_strain) * self.thickness**3 * ufl.dx

    def thermal_stress(self, temperature: Expr) -> Expr:
        """The stress where a temperature change causes no strain."""
        return self._hooke(ufl.zero(3, 3), temperature)

    def thermal_load(self, temperature: Expr, test: Expr) -> Any:
        """The linear form of a temperature change."""
        return -ufl.inner(self.thermal_stress(temperature), strain(test)) * self.thickness * ufl.dx

    def body_load(self, acceleration: Expr, test: Expr) -> Any:
        """The linear form of self-weight. With a trial function, it is the bilinear form of M."""
        return self.density * ufl.inner(acceleration, test) * self.thickness * ufl.dx

    def volume_load(self, force: Expr, test: Expr) -> Any:
        """The linear form of a force per volume."""
        return ufl.inner(force, test) * self.thickness * ufl.dx

    def _hooke(self, total_strain: Expr, temperature: Expr) -> Expr:
        shear = self.young / (2 * (1 + self.poisson))
        if self.plane_stress:
            identity = ufl.diag(ufl.as_vector([1, 1, 0]))
            lame = 2 * shear * self.poisson / (1 - self.poisson)
        else:
            identity = ufl.Identity(3)
            lame = 2 * shear * self.poisson / (1 - 2 * self.poisson)
        elastic = total_strain - self.expansion * temperature * identity
        return 2 * shear * elastic + lame * ufl.tr(elastic) * identity


def strain(displacement: Expr) -> Expr:
    """The small strain, padded to 3×3."""
    return _padded(ufl.sym(ufl.grad(displacement)))


def plate_strain(plate: Expr, *, by_edges: bool = False) -> Expr:
    """A plate's shear strain: the slope of its deflection, less that of its normal.

    A first-order triangle locks unless it takes the normal `by_edges`, at their middles as MITC3
    does. Its strain then holds at the centroid.
    """
    shear = ufl.grad(plate[0]) - _slopes(plate)
    if not by_edges:
        return shear
    jacobian = ufl.Jacobian(ufl.domain.extract_domains(plate)[0])
    bend = ufl.sym(jacobian.T * ufl.grad(_slopes(plate)) * jacobian)
    lag = ufl.as_vector([bend[axis, axis] / 6 - bend[0, 1] / 3 for axis in range(2)])
    return shear - ufl.inv(jacobian).T * lag


def _slopes(plate: Expr) -> Expr:
    return ufl.as_vector([plate[1], plate[2]])


def incompatible_strain(amplitudes: Expr, local: Expr, adjugate: Expr) -> Expr:
    """The strain of Wilson's modes ξₖ², which let a first-order brick bend.

    It takes the Jacobian J₀ at the center, as `adjugate` = J₀⁻¹ det J₀, and is divided by det J.
    Then its mean is zero on any cell, so that uniform stress stays exact (Taylor's correction).
    """
    determinant = abs(ufl.JacobianDeterminant(ufl.domain.extract_unique_domain(local)))
    return _padded(ufl.sym(amplitudes * ufl.diag(local) * adjugate / determinant))


def _padded(within: Expr) -> Expr:
    dim = within.ufl_shape[0]
    return ufl.as_matrix(
        [[within[i, j] if max(i, j) < dim else 0 for j in range(3)] for i in range(3)]
    )


def components(stress: Expr, dim: int) -> Expr:
    """A stress tensor's independent components."""
    return ufl.as_vector([stress[index] for index in STRESS_COMPONENTS[: 2 * dim]])


def tensor_of(values: Expr) -> Expr:
    """Undo `components`."""
    known = dict(zip(STRESS_COMPONENTS, values, strict=False))
    return ufl.as_matrix(
        [[known.get((min(i, j), max(i, j)), 0) for j in range(3)] for i in range(3)]
    )


def surface_load(traction: Expr, thickness: Expr, test: Expr, ds: Any) -> Any:
    """The linear form of a traction on boundary facets."""
    return ufl.inner(traction, test) * thickness * ds
