"""A compilation that a signal has cut short does not block the next run."""

from tests.support import python

PROGRAM = """
import os, sys, app, app.mesh.domain, cffi, ufl
from dolfinx import fem, mesh
from mpi4py import MPI
if sys.argv[2] == "die":
    cffi.FFI.compile = lambda *_, **__: os._exit(9)
area = 1 * ufl.dx(mesh.create_unit_square(MPI.COMM_SELF, 1, 1))
print(fem.assemble_scalar(fem.form(area, jit_options={"cache_dir": sys.argv[1], "timeout": 2})))
"""


def test_a_form_that_was_left_half_compiled_is_compiled_anew(tmp_path):
    assert python("-c", PROGRAM, tmp_path, "die").returncode == 9
    assert list(tmp_path.glob("*.c")) and not list(tmp_path.glob("*.cached"))
    done = python("-c", PROGRAM, tmp_path, "live", ranks=2)
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.split())) == [1.0, 1.0]
