"""Mesh files as other programs write them.

These tests are why the readers are our own. meshio 5.3 fails on Gmsh's second-order wedges,
partitions, parametric nodes and byte order marks, on MED's 27-node hexahedra, on the XDMF that
DOLFINx writes with tags, and on VTU files of voxels or of several pieces. Its errors name
no line.
"""

import h5py
import meshio
import numpy as np
import pytest
import pyvista

from app.errors import InputError
from app.meshdata.order import with_order
from tests.mesh.helpers import bar_mesh, gmsh_session, pulled, read, volume, written
from tests.support import shared

SHAPES = ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "wedge"]
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
2 1 "all"
2 2 "Träger 2"
$EndPhysicalNames
$Nodes
5
10 0 0 0
25 2 0 0
7 2 1 0
99 5 5 5
40 0 1 0
$EndNodes
$Elements
4
3 2 2 1 1 10 25 7
8 2 2 1 1 10 7 40
9 2 2 2 1 10 7 40
12 1 2 6 1 25 7
$EndElements
"""


def export(path, shape, order=1, **options):
    with gmsh_session(**options) as gmsh:
        bar_mesh(gmsh, shape, order)
        gmsh.write(str(path))
    return path


def assert_sound_bar(mesh):
    """On a straight bar, each further node must lie where interpolation puts it."""
    again = with_order(with_order(mesh, 1), mesh.order)
    assert np.allclose(mesh.points[mesh.cells], again.points[again.cells])
    assert volume(mesh) == pytest.approx(4)


def assert_ends(mesh, left="left", right="right"):
    for name, x in ((left, 0), (right, 4)):
        outer = mesh.boundary()[0]
        expected = outer[np.isclose(mesh.points[outer, 0], x).all(axis=1)]
        assert sorted(map(sorted, mesh.groups[name].facets.tolist())) == sorted(
            map(sorted, expected.tolist())
        )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1)])
@pytest.mark.parametrize(
    ("name", "version", "binary"),
    [("a.msh", 2.2, 0), ("a.msh", 2.2, 1), ("a.msh", 4.1, 0), ("a.msh", 4.1, 1), ("a.med", 4.1, 0)],
)
def test_what_gmsh_writes(tmp_path, shape, order, incomplete, name, version, binary):
    options = {"Mesh_MshFileVersion": version, "Mesh_Binary": binary}
    mesh = read(
        export(tmp_path / name, shape, order, Mesh_SecondOrderIncomplete=incomplete, **options)
    )
    assert (mesh.shape, mesh.order) == (shape.replace("wedge", "tetrahedron"), order)
    assert len(mesh.groups["bar"].cells) == len(mesh.cells)
    assert_sound_bar(mesh)
    assert_ends(mesh)


@pytest.mark.parametrize("shape", SHAPES[:4])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", ["a.xdmf", "a.vtu"])
def test_what_meshio_converts(tmp_path, shape, order, name):
    source = meshio.read(export(tmp_path / "a.msh", shape, order))
    tags = {"gmsh:physical": source.cell_data["gmsh:physical"]}
    cells = source.cells
    if (name, order) == ("a.xdmf", 2):  # meshio writes no mixed topology of second order
        cells, tags = cells[-1:], {"gmsh:physical": tags["gmsh:physical"][-1:]}
    meshio.Mesh(source.points, cells, cell_data=tags).write(tmp_path / name)
    mesh = read(tmp_path / name)
    assert mesh.groups["gmsh:physical-3"].numbers == (3,)
    assert_sound_bar(mesh)
    if len(cells) > 1:
        assert_ends(mesh, "gmsh:physical-1", "gmsh:physical-2")


@pytest.mark.parametrize("shape", ["quadrilateral", "tetrahedron", "hexahedron"])
@pytest.mark.parametrize("order", [1, 2])
def test_what_dolfinx_writes(tmp_path, shape, order):
    from dolfinx import io, mesh
    from mpi4py import MPI

    from app.mesh.distribute import distribute

    grid = distribute(read(export(tmp_path / "a.msh", shape, order)), MPI.COMM_SELF).mesh
    dim = grid.topology.dim - 1
    ends = mesh.locate_entities_boundary(grid, dim, lambda x: np.isclose(abs(x[0] - 2), 2))
    values = 1 + (mesh.compute_midpoints(grid, dim, ends)[:, 0] > 2).astype(np.int32)
    tags = mesh.meshtags(grid, dim, ends, values)
    tags.name = "ends"
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(grid)
        file.write_meshtags(tags, grid.geometry)
    assert_sound_bar(found := read(tmp_path / "a.xdmf"))
    assert_ends(found, "ends-1", "ends-2")
    with io.VTKFile(MPI.COMM_SELF, tmp_path / "a.pvd", "w") as file:
        file.write_mesh(grid)
    assert_sound_bar(read(next(tmp_path.glob("*.vtu"))))


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA"])
@pytest.mark.parametrize("storage", ["Ascii", "Binary", "Appended", "raw"])
def test_what_paraview_writes(tmp_path, storage, compressor):
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    grid = pyvista.ImageData(dimensions=(5, 2, 2)).cast_to_unstructured_grid()
    grid.cell_data["part"] = np.array([7, 7, 8, 7], dtype=np.int16)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.SetBlockSize(64)
    writer.SetEncodeAppendedData(storage != "raw")
    if storage == "raw":
        writer.SetHeaderTypeToUInt64()
        writer.SetByteOrderToBigEndian()
    getattr(writer, f"SetDataModeTo{storage.replace('raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.Write()
    assert_sound_bar(mesh := read(tmp_path / "a.vtu"))
    assert mesh.groups["part-8"].cells.tolist() == [2]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
def test_mixed_cells_pass_the_patch_test(tmp_path, dim, order):
    with gmsh_session(Mesh_MeshSizeMax=0.6) as gmsh:
        occ, mesher = gmsh.model.occ, gmsh.model.mesh
        halves = [
            (dim, occ.addBox(x, 0, 0, 2, 1, 1) if dim == 3 else occ.addRectangle(x, 0, 0, 2, 1))
            for x in (0, 2)
        ]
        occ.fragment(halves, [])
        occ.synchronize()
        mesher.setTransfiniteAutomatic(halves[:1])
        mesher.generate(dim)
        mesher.setOrder(order)
        assert len(mesher.getElementTypes(dim)) == dim  # pyramids join hexahedra to tetrahedra
        gmsh.write(str(tmp_path / "a.msh"))
    mesh = read(tmp_path / "a.msh")
    assert "were split into" in mesh.notes[0]
    assert_sound_bar(mesh)
    assert pulled(tmp_path / "a.msh", "{x = 0}", "{x = 4}").compliance == pytest.approx(0.4)


def test_a_partitioned_mesh_keeps_its_groups(tmp_path):
    with gmsh_session() as gmsh:
        bar_mesh(gmsh, "tetrahedron")
        gmsh.model.mesh.partition(3)
        gmsh.write(str(tmp_path / "a.msh"))
    assert_sound_bar(mesh := read(tmp_path / "a.msh"))
    assert_ends(mesh)


def test_all_elements_and_parametric_nodes_saved(tmp_path):
    path = export(tmp_path / "a.msh", "tetrahedron", Mesh_SaveAll=1, Mesh_SaveParametric=1)
    assert pulled(path).compliance == pytest.approx(0.4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_gaps_unused_nodes_and_a_cell_in_two_groups(tmp_path, encoding):
    path = tmp_path / "pièce n° 1.MSH"
    path.write_bytes(SQUARE.replace("\n", "\r\n").encode(encoding))
    mesh = read(path)
    assert mesh.node_numbers.tolist() == [10, 25, 7, 40]
    assert mesh.cell_numbers.tolist() == [3, 8]
    assert mesh.groups["all"].cells.tolist() == [0, 1]
    assert mesh.groups["Träger 2"].cells.tolist() == [1]
    assert mesh.groups["curve-6"].facets.tolist() == [[1, 2]]


def test_a_mesh_in_another_coordinate_plane(tmp_path):
    text = SQUARE.replace("2 1 0", "2 0 1").replace("40 0 1 0", "40 0 0 1")
    mesh = read(written(tmp_path / "a.msh", text))
    assert mesh.points.tolist() == [[0, 0], [2, 0], [2, 1], [0, 1]]
    assert "the file's x and z" in mesh.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7 2 1 0", "7 2 1 1", "do not lie in one plane"),
        ("7 2 1 0", "7 2 one 0", "line 13: 'one' is not a number"),
        ("7 2 1 0", "7 2 nan 0", "node 7 is not a number"),
        ("7 2 1 0", "7 1 0 0", "Cell 3 .* has no volume"),
        ("40 0 1 0", "40 3 1 0", "is inverted"),
        ("99 5", "25 5", "node 25 is defined twice"),
        ("10 25 7", "10 26 7", "element 3 uses node 26"),
        ("8 2 2", "8 21 2", "line 20: Gmsh element type 21"),
        ("$Nodes\n5", "$Nodes\n5000000000000", "line 15: the data ends early"),
        ("$EndElements\n", "", r"line 22: the file ends inside \$Elements"),
        ("2.2 0 8", "4.0 0 8", "line 2: Gmsh format 4.0"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        volume(read(written(tmp_path / "a.msh", SQUARE.replace(old, new))))


def test_clockwise_cells_are_fine(tmp_path):
    text = SQUARE.replace("10 25 7", "10 7 25")
    assert volume(read(written(tmp_path / "a.msh", text))) == pytest.approx(2)


def test_a_missing_heavy_file_is_named(tmp_path):
    meshio.write_points_cells(tmp_path / "a.xdmf", np.eye(3)[:, :2], [("triangle", [[0, 1, 2]])])
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["data0"].compression == "gzip"
    assert len(read(tmp_path / "a.xdmf").cells) == 1
    (tmp_path / "a.h5").unlink()
    with pytest.raises(InputError, match=r'"a\.h5", which is not there'):
        read(tmp_path / "a.xdmf")


def test_new_nodes_join_the_node_sets_around_them(tmp_path):
    from dataclasses import replace

    from app.meshdata.data import Group

    mesh = read(export(tmp_path / "a.msh", "hexahedron"))
    mesh = replace(mesh, groups={"end": Group(nodes=np.flatnonzero(mesh.points[:, 0] == 0))})
    raised = with_order(mesh, 2)
    assert set(raised.groups["end"].nodes) == set(np.flatnonzero(raised.points[:, 0] == 0))


def test_inline_tags_that_state_no_type_are_groups():
    groups = read(shared("faults/inline-tags.xdmf")).groups
    assert (len(groups["f-7"].facets), len(groups["c-2"].cells)) == (4, 3)


def test_the_node_sets_of_every_piece_are_groups():
    path = shared("faults/two-pieces.vtu")
    mesh, grid = read(path), pyvista.read(path)
    marked = {tuple(point) for point in np.array(grid.points[grid["fixed"] == 1]).tolist()}
    used = {tuple(point) for point in mesh.points.tolist()}
    found = {tuple(point) for point in mesh.points[mesh.groups["fixed-1"].nodes].tolist()}
    assert found == marked & used and len(found) > 2
