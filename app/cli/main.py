"""The entry point: arguments in, exit code out."""

import os
import signal
import sys
import time
from collections.abc import Sequence
from functools import partial
from types import FrameType

from mpi4py import MPI

from app.errors import StresstopoError
from app.runtime import failure, launch


class _Signaled(BaseException):
    """A signal came while there was no iteration to finish."""


def _on_signal(received: list[int], number: int, _frame: FrameType | None) -> None:
    for one in (signal.SIGINT, signal.SIGTERM):
        signal.signal(one, signal.SIG_IGN)
    received.append(number)
    raise _Signaled


def _run(arguments: Sequence[str]) -> int:
    from app.cli.console import listen
    from app.cli.parser import parse

    launch.check_launcher()
    listen()
    if (parsed := parse(arguments)) is None:
        return 0
    return parsed.handler(parsed, MPI.COMM_WORLD)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command on all ranks. However it fails, one rank prints one message."""
    failure.channel()
    # PETSc would take over SIGTERM and SIGPIPE as it loads, and abort on either.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, partial(_on_signal, received))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except (_Signaled, KeyboardInterrupt, Exception) as error:
        # What is raised in a callback of PETSc's comes out as another error.
        if received or not isinstance(error, Exception):
            message, code = "Interrupted.", 128 + (received or [signal.SIGINT])[0]
        else:
            message = f"Error: {failure.describe(error)}"
            code = error.exit_code if isinstance(error, StresstopoError) else 1
    failure.meet_or_abort(message, code)
    if (stray := launch.stray_copy()) and stray[1] > 0:
        time.sleep(2)  # the launcher kills the copy that speaks as soon as another one fails
    elif MPI.COMM_WORLD.rank == 0:
        print(message, file=sys.stderr)
    return code
