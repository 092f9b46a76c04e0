"""The program of a `Child`: `python child_main.py MODULE BELL MAIL`, with two file descriptors."""

import ctypes
import importlib
import os
import pickle
import signal
import sys
from pathlib import Path
from types import ModuleType

_PR_SET_PDEATHSIG = 1


def serve(name: str, bell: int, mail: int) -> None:
    """Answer each call with its result and None, or with None and what went wrong.

    If the module sets `AFRESH`, a copy of the process answers, so that no call affects the next.
    """
    # The package's own `__init__` would start MPI, which a child of a rank must not do.
    sys.modules["app"] = package = ModuleType("app")
    package.__path__ = [str(Path(__file__).parents[1])]
    module = importlib.import_module(name)
    while os.read(bell, 1):
        if not getattr(module, "AFRESH", False):
            _answer(module, mail)
        elif not (copy := os.fork()):
            _end_with_parent()
            _answer(module, mail)
            os._exit(0)
        elif os.waitpid(copy, 0)[1]:
            sys.exit(1)
        os.write(bell, b"!")


def _answer(module: ModuleType, mail: int) -> None:
    with open(mail, "r+b", closefd=False) as file:
        file.seek(0)
        function, arguments = pickle.load(file)
        try:
            answer: tuple[object, str | None] = getattr(module, function)(*arguments), None
        except Exception as error:  # The libraries' errors have no common base of their own.
            answer = None, str(error) or type(error).__name__
        file.seek(0)
        pickle.dump(answer, file)


def _end_with_parent() -> None:
    if sys.platform == "linux":  # However that ends.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


if __name__ == "__main__":
    _end_with_parent()
    # Ctrl-C reaches the whole process group, but it is for the run to say when this one ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
