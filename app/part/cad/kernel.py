"""OpenCASCADE in a process of its own, so that a crash or an endless loop ends only that."""

import pickle
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

from app.errors import PartError

SERVER = Path(__file__).with_name("occ") / "server.py"
SECONDS = 300.0
"""For one operation; some fifty times what the slowest needs on a large part."""


class Kernel:
    """Calls the methods of `occ.workbench.Workbench`. Serial; use it in a `with` block.

    Args:
        millimeters: The length of the case's unit.
    """

    def __init__(self, millimeters: float) -> None:
        self._millimeters = millimeters

    def __enter__(self) -> Self:
        self._pipe, theirs = socket.socketpair()
        self._pipe.settimeout(SECONDS)
        self._said = tempfile.TemporaryFile()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", SERVER, str(theirs.fileno()), str(self._millimeters)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._said,
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._pipe.close()
        self._said.close()

    def call(self, method: str, purpose: str, *arguments: Any) -> Any:
        """The method's result. `purpose` completes "OpenCASCADE could not ...".

        Raises:
            PartError: If it fails, crashes or takes too long.
        """
        try:
            # PETSc would end the run on the signal that writing to a dead process raises.
            self._pipe.sendall(pickle.dumps((method, arguments)), socket.MSG_NOSIGNAL)
            with self._pipe.makefile("rb") as answers:
                result, fault = pickle.load(answers)
        except TimeoutError:
            self._process.kill()
            fault = f"it was stopped after {SECONDS:g} s"
        except (EOFError, OSError, pickle.UnpicklingError):
            code = self._process.wait()
            self._said.seek(0)
            said = self._said.read().decode(errors="replace").strip().rpartition("\n")[2]
            fault = f"it crashed ({said or f'exit code {code}'})"
        if fault:
            raise PartError(f"OpenCASCADE could not {purpose}: {fault}.")
        return result
