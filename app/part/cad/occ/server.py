"""The kernel's program: `python server.py PIPE MILLIMETERS` answers the calls on that pipe."""

import ctypes
import pickle
import signal
import socket
import sys
from pathlib import Path
from types import ModuleType

_PR_SET_PDEATHSIG = 1


def serve(pipe: socket.socket, millimeters: float) -> None:
    """Answer each call with its result and None, or with None and what went wrong."""
    # The package's own `__init__` would start MPI, which a child of a rank must not do.
    sys.modules["app"] = package = ModuleType("app")
    package.__path__ = [str(Path(__file__).parents[3])]
    from app.part.cad.occ.workbench import Workbench

    workbench = Workbench(millimeters)
    while True:
        with pipe.makefile("rb") as calls:
            method, arguments = pickle.load(calls)
        try:
            answer = pickle.dumps((getattr(workbench, method)(*arguments), None))
        except Exception as error:  # OpenCASCADE's errors have no common base of their own.
            answer = pickle.dumps((None, str(error) or type(error).__name__))
        pipe.sendall(answer)


if __name__ == "__main__":
    if sys.platform == "linux":  # end with the run, however that ends
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    serve(socket.socket(fileno=int(sys.argv[1])), float(sys.argv[2]))
