"""OpenCASCADE in a process of its own, so that a crash or an endless loop ends only that."""

import subprocess
import sys
import tempfile
from multiprocessing import Pipe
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
        self._pipe, theirs = Pipe()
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
            self._pipe.send((method, arguments))
            if self._pipe.poll(SECONDS):
                result, fault = self._pipe.recv()
            else:
                self._process.kill()
                fault = f"it was stopped after {SECONDS:g} s"
        except (EOFError, OSError):
            code = self._process.wait()
            self._said.seek(0)
            said = self._said.read().decode(errors="replace").strip().rpartition("\n")[2]
            fault = f"it crashed ({said or f'exit code {code}'})"
        if fault:
            raise PartError(f"OpenCASCADE could not {purpose}: {fault}.")
        return result
