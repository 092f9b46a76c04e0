"""Faces from a mesh, and where the shape is ragged. These need no CAD kernel."""

import numpy as np
import pytest
import pyvista

from app.export.brep.boundary import Draft
from app.export.brep.geometry import Patch
from app.export.brep.grazes import grazed
from app.export.brep.subdivided import SubdividedSurface
from app.export.brep.surfaces.forms import Contour
from app.export.brep.surfaces.walls import wall_forms
from app.geometry.forms import Cylinder, Plane, distances
from app.geometry.spline_field import SplineField
from app.meshdata.geometry import area_vectors, unit
from app.part.meshing.extractor import SolidExtractor
from app.part.meshing.spatial.background import Background, refined_at_rims
from app.part.meshing.spatial.walls import Walls
from app.part.space.design_space import DesignSpace
from tests.export.brep import blocks
from tests.part.designs import beam, design


@pytest.mark.parametrize("scale", [1.0, 1e-3])
def test_planes_and_cylinders_are_recognized_and_other_walls_are_fitted(tmp_path, scale):
    case, field = blocks.block({"file": blocks.write_block(tmp_path / "block.msh")}, order=1)
    field.mesh.points[:] *= scale
    space = DesignSpace(case, field)
    _, labels, forms = wall_forms(space, Walls(space), kernel=None)
    used = [forms[label] for label in np.unique(labels)]
    assert sum(isinstance(form, Plane) for form in used) == 6
    radii = sorted(form.radius / scale for form in used if isinstance(form, Cylinder))
    assert radii == pytest.approx([blocks.BORE, blocks.FILLET], rel=1e-6)
    fitted = [label for label in np.unique(labels) if isinstance(forms[label], Contour)]
    assert len(fitted) == 2  # the countersink and the cavity
    for label in fitted:
        nodes = space.points[space.facets[labels == label]]
        assert distances(forms[label], nodes).max() < 0.03 * scale


class NoCreases:
    def along(self, pair, line):
        return None


def ball_boundary(spike):
    """A ball of radius 4, whose mesh has one node so far off it."""
    origin = np.full(3, -8.0)
    depths = 4 - np.linalg.norm(origin + np.moveaxis(np.indices((17,) * 3), 0, -1), axis=-1)
    ball, mesh = (
        Contour(SplineField.through(origin, np.ones(3), depths)),
        pyvista.Icosphere(4, nsub=2),
    )
    points, facets = mesh.points.astype(float), mesh.regular_faces
    points[0] *= 1 + spike / 4
    quarters = SubdividedSurface.of(points, facets, np.zeros(len(facets), dtype=int), [ball])
    return Draft(quarters, NoCreases(), 1.0).boundary(3e-3)


def is_closed(boundary):
    steps = sorted(step for face in boundary.faces for loop in face.loops for step in loop)
    loops = sum(len(face.loops) for face in boundary.faces)
    euler = len(boundary.vertices) - len(boundary.edges) + 2 * len(boundary.faces) - loops
    both_ways = [(edge, ahead) for edge in range(len(boundary.edges)) for ahead in (False, True)]
    return steps == both_ways and euler == 2


def test_a_ball_takes_a_few_tangent_patches():
    boundary = ball_boundary(0.0)
    assert is_closed(boundary) and not boundary.facets and 4 <= len(boundary.faces) <= 14
    assert all(isinstance(face.surface, Patch) for face in boundary.faces)
    assert boundary.gap < 3e-3 and boundary.kink < 1


def test_a_node_off_the_form_is_collapsed():
    boundary = ball_boundary(20.0)
    assert is_closed(boundary) and not boundary.facets and boundary.kink < 1


def test_facets_stand_in_only_where_the_mesh_leaves_the_form(monkeypatch):
    monkeypatch.setattr(SubdividedSurface, "coarsened", lambda mesh, _: mesh)
    boundary = ball_boundary(20.0)
    assert is_closed(boundary) and 5 <= boundary.facets <= 20
    assert boundary.gap < 0.01


@pytest.mark.parametrize(("depth", "goes"), [(0.06, True), (0.3, False)])
def test_a_speck_of_wall_goes_only_where_the_shape_grazes_it(depth, goes):
    """A rod along a beam, with a ball on it that reaches so far through the top."""
    load = {"where": {"x": 40, "y": [7, 9], "z": [3, 4]}, "force": [1, 0, 0]}
    space, origin = DesignSpace(*design(beam(3, load=[load]))), np.full(3, -4.0)
    x, y, z = np.moveaxis(origin + np.moveaxis(np.indices((49, 25, 17)), 0, -1), -1, 0)
    ball = 3 + depth - np.sqrt((x - 20) ** 2 + (y - 8) ** 2 + (z - 5) ** 2)
    shape = SplineField.through(
        origin, np.ones(3), np.maximum(2.5 - np.hypot(y - 8, z - 3.5), ball)
    )
    body = SolidExtractor(space).from_shape(shape)
    shell = body.shell(1.0)
    on_top = (shell.patches >= 0) & (shell.points[shell.facets, 2] > 7.9).all(axis=1)
    assert on_top.any()
    assert np.array_equal(grazed(space, body.surface, shell), on_top & goes)


def test_a_face_that_fits_between_the_nodes_of_a_wall_is_found():
    """A thin rod that just passes the top of a beam, between two rows of its nodes."""
    load = {"where": {"x": 40, "y": [4, 12], "z": [0, 2]}, "force": [1, 0, 0]}
    space, origin = DesignSpace(*design(beam(3, load=[load]))), np.full(3, -4.0)
    _, y, z = np.moveaxis(origin + np.moveaxis(np.indices((49, 25, 17)), 0, -1), -1, 0)
    depths = np.maximum(1.5 - np.hypot(y - 8.5, z - 6.56), 6 - z)
    body = SolidExtractor(space).from_shape(SplineField.through(origin, np.ones(3), depths))
    shell = body.within(body.surface.walls).shell(1.3)
    on_top = (shell.patches >= 0) & (shell.points[shell.facets, 2] > 7.99).all(axis=1)
    area = np.linalg.norm(area_vectors(shell.points, shell.facets[on_top]), axis=1).sum()
    assert area == pytest.approx(40 * 2 * np.sqrt(1.5**2 - 1.44**2), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_walls_are_refined_at_rims_without_slivers(tmp_path, seed):
    """Bisection by the longest side at most halves an angle (Rosenberg and Stenger, 1975)."""

    def least_angle(mesh):
        sides = unit(np.diff(mesh.points[mesh.facets[:, [0, 1, 2, 0]]], axis=1))
        return np.arccos(-np.sum(sides * np.roll(sides, 1, axis=1), axis=2)).min()

    space = DesignSpace(
        *blocks.block({"file": blocks.write_block(tmp_path / "block.msh")}, order=1)
    )
    walls, noise = Walls(space), np.random.default_rng(seed).normal(size=(34, 22, 18))
    shape = SplineField(blocks.CORNER - 4.3, np.ones(3), noise)
    mesh = Background.of(space, walls, np.ones(len(space.cells), dtype=bool))
    finer = refined_at_rims(mesh, walls, shape)
    assert len(finer.facets) > 2 * len(mesh.facets)
    assert least_angle(finer) > 0.45 * least_angle(mesh)
