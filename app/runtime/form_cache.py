"""Keep a compilation that was cut short from blocking every later run.

FFCx takes a form's C file for the sign that another process is compiling it, and removes that file
after an exception but not after a signal. A lock of the system's ends with its process.
"""

import errno
import fcntl
import os
import time
from functools import cache, wraps
from pathlib import Path
from typing import Any

from ffcx.codegeneration import jit


@cache
def guard_form_cache() -> None:
    """Have FFCx compile anew whatever a process that is gone has left unfinished."""
    wait_or_claim = jit.get_cached_module

    @wraps(wait_or_claim)
    def guarded(name: str, objects: Any, directory: str, *rest: Any) -> Any:
        source = Path(directory, f"{name}.c")
        ready = source.with_suffix(".c.cached")
        while not ready.exists():
            if _locked(source.with_suffix(".lock")):
                if not ready.exists():
                    source.unlink(missing_ok=True)
                break
            if source.exists():
                break
            time.sleep(0.01)
        return wait_or_claim(name, objects, directory, *rest)

    jit.get_cached_module = guarded


def _locked(path: Path) -> bool:
    """Whether this process holds that lock, which it then does for as long as it lives."""
    try:
        fcntl.lockf(_handle(path), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)  # some file systems have no locks
    return True


@cache
def _handle(path: Path) -> int:
    path.parent.mkdir(parents=True, exist_ok=True)
    return os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
