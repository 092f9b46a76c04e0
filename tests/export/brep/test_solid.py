"""The STEP solid of a part that is cut from a CAD file in inches, as other programs read it."""

import gmsh
import lib3mf
import numpy as np
import pytest
from mpi4py import MPI

from app.export.files import export_all
from app.part.check.refinement import check_part
from benchmarks.cad import FREECAD, in_freecad, in_gmsh, largest_kink
from tests.export.brep import blocks
from tests.part.designs import closed_surface, enclosed_volume

INCH = 25.4


@pytest.fixture(scope="module")
def handed(tmp_path_factory):
    directory = tmp_path_factory.mktemp("cad")
    source = blocks.write_block(directory / "block.step", INCH)
    case, field = blocks.block({"file": source, "size": 2.5, "unit": "in"}, order=2)
    checked = check_part(case, field, MPI.COMM_SELF, quick=True, shape=blocks.waisted())
    names, part = export_all(checked, case, directory)
    assert names["step"] == "part.step", part["warnings"]
    return directory, part


def points_of(model, dim, kind):
    """In inches, points on the entities of that kind, for each of them."""
    found = []
    for entity in (one for one in model.getEntities(dim) if model.getType(*one) == kind):
        found.append(model.mesh.getNodes(*entity, includeBoundary=True)[1].reshape(-1, 3) / INCH)
    return found


def test_gmsh_reads_and_meshes_one_solid_with_the_faces_of_the_input(handed):
    directory, part = handed
    assert "INCH" in (directory / "part.step").read_text()
    with in_gmsh(directory / "part.step") as model:
        (solid,) = model.getEntities(3)
        volume = model.occ.getMass(*solid) / INCH**3
        assert len(model.getEntities(2)) == part["step"]["faces"] < 30
        assert 0 < largest_kink(model) < 1
        gmsh.option.setNumber("Mesh.MeshSizeMax", 1.5 * INCH)
        model.mesh.generate(3)
        assert len(model.mesh.getElementsByType(4)[0]) > 1000
        assert len(points_of(model, 2, "Cone")) == len(points_of(model, 2, "Sphere")) == 1
        radii = [
            np.linalg.norm((points - blocks.BORE_CENTER)[:, :2], axis=1)
            for points in points_of(model, 2, "Cylinder")
        ]
        assert len(radii) == 2 and min(radii, key=np.ptp) == pytest.approx(blocks.BORE, abs=1e-4)
        assert min(points[:, 0].max() for points in points_of(model, 2, "Plane")) == pytest.approx(
            blocks.CORNER[0]
        )
        assert len(points_of(model, 1, "Circle")) >= 4
        free = np.vstack(points_of(model, 2, "BSpline surface"))
        assert np.abs(blocks.depth(free)).max() < 0.01
    assert volume == pytest.approx(part["step"]["volume"], rel=1e-3)
    assert volume == pytest.approx(
        enclosed_volume(closed_surface(directory / "part.stl")), rel=0.01
    )


def test_the_summary_has_its_mass_and_stress_beside_the_parts(handed):
    part, step = handed[1], handed[1]["step"]
    assert step["verified"] and step["unit"] == "in" and not step["facets"] and not part["warnings"]
    assert step["mass"] == pytest.approx(2 * step["volume"])
    assert step["max_stress"] == pytest.approx(part["max_stress"], rel=0.03)
    assert step["max_stress"] != part["max_stress"]


@pytest.mark.skipif(FREECAD is None, reason="FreeCAD is not installed")
def test_freecad_drills_it(handed):
    found = in_freecad(handed[0] / "part.step")
    assert found["valid"] and found["solids"] == 1 and found["drilled"]
    assert found["volume"] == pytest.approx(handed[1]["volume"] * INCH**3, rel=0.01)


def test_the_3mf_library_finds_a_closed_part_in_inches(handed):
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(handed[0] / "part.3mf"))
    meshes = model.GetMeshObjects()
    assert meshes.MoveNext() and model.GetUnit() == lib3mf.ModelUnit.Inch
    mesh, surface = meshes.GetCurrentMeshObject(), closed_surface(handed[0] / "part.stl")
    assert mesh.IsManifoldAndOriented() and mesh.GetTriangleCount() == surface.n_cells
    points = np.array([list(vertex.Coordinates) for vertex in mesh.GetVertices()])
    triangles = np.array([list(triangle.Indices) for triangle in mesh.GetTriangleIndices()])
    assert points[triangles] == pytest.approx(surface.points[surface.regular_faces])
