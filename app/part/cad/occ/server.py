"""The kernel's program: `python server.py PIPE MILLIMETERS` answers the calls on that pipe."""

import ctypes
import signal
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType

_PR_SET_PDEATHSIG = 1


def serve(pipe: Connection, millimeters: float) -> None:
    """Answer each call with its result and None, or with None and what went wrong."""
    # The package's own `__init__` would start MPI, which a child of a rank must not do.
    sys.modules["app"] = package = ModuleType("app")
    package.__path__ = [str(Path(__file__).parents[3])]
    from app.part.cad.occ.workbench import Workbench

    workbench = Workbench(millimeters)
    while True:
        method, arguments = pipe.recv()
        try:
            pipe.send((getattr(workbench, method)(*arguments), None))
        except Exception as error:  # OpenCASCADE's errors have no common base of their own.
            pipe.send((None, str(error) or type(error).__name__))


if __name__ == "__main__":
    if sys.platform == "linux":  # end with the run, however that ends
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    serve(Connection(int(sys.argv[1])), float(sys.argv[2]))
