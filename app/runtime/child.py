"""Run a module's functions in a process of its own, so that a crash or a hang ends only that.

Gmsh, Mmg, OpenCASCADE and graphics drivers can do either. The module must not start MPI.
"""

import pickle
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from app.errors import StresstopoError

_PROGRAM = Path(__file__).with_name("child_main.py")


class ChildError(StresstopoError):
    """A call has failed. The message is a clause, such as "it crashed (exit code -11)"."""

    exit_status: int | None = None
    """That of the process, if it has ended by itself."""


class Child:
    """A process that starts to import `module` at once. Serial; use it in a `with` block."""

    def __init__(self, module: str) -> None:
        # Calls and answers go through a file, so that `send` never waits for the import.
        self._mail, self._said = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self.is_ready = True
        """Whether it has answered every call so far."""
        self._bell, theirs = socket.socketpair()
        with theirs:
            handles = (theirs.fileno(), self._mail.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-P", _PROGRAM, module, *map(str, handles)],
                pass_fds=handles,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._said,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        for handle in (self._bell, self._mail, self._said):
            handle.close()

    def call(self, function: str, *arguments: Any, seconds: float | None) -> Any:
        """The result of one function: `send`, and then `receive`."""
        self.send(function, *arguments)
        return self.receive(seconds)

    def send(self, function: str, *arguments: Any) -> None:
        """Start a function, and return while it runs."""
        self.is_ready = False
        with open(self._mail.fileno(), "wb", closefd=False) as mail:
            mail.seek(0)
            pickle.dump((function, arguments), mail)
        # PETSc would end the run on the signal that writing to a dead process raises.
        with suppress(OSError):
            self._bell.send(b"!", socket.MSG_NOSIGNAL)

    def receive(self, seconds: float | None) -> Any:
        """The result of the function that was sent.

        Raises:
            ChildError: If it raises an exception, crashes or takes longer than `seconds`.
        """
        self._bell.settimeout(seconds)
        try:
            answered = bool(self._bell.recv(1))
        except TimeoutError:
            self._process.kill()
            raise ChildError(f"it was stopped after {seconds:g} s") from None
        except ConnectionError:
            answered = False
        if not answered:
            raise self._crash()
        self.is_ready = True
        with open(self._mail.fileno(), "rb", closefd=False) as mail:
            mail.seek(0)
            result, fault = pickle.load(mail)
        if fault:
            raise ChildError(fault)
        return result

    def _crash(self) -> ChildError:
        status = self._process.wait()
        self._said.seek(0)
        said = self._said.read().decode(errors="replace").strip().rpartition("\n")[2]
        error = ChildError(f"it crashed ({said or f'exit code {status}'})")
        error.exit_status = status
        return error
