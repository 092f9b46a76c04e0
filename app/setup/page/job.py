"""A run or an analysis that the page has started under MPI."""

import itertools
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

import psutil

from app.errors import InputError
from app.output import files
from app.output.store.directory import check_writable
from app.runtime.launch import environment_for_new_job, new_job_command

type Command = Literal["run", "analyze"]

_LOG_LINES = 200
_PATIENCE = 20.0  # seconds that a run gets for its checkpoint when the server ends


def free_directory(case_file: Path, command: Command) -> Path:
    """A new output directory in the case's folder, so that no earlier result is lost."""
    results = case_file.parent / "results"
    check_writable(results)
    name = files.safe_name(case_file.stem) + "-analysis" * (command == "analyze")
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return next(results / one for one in names if not (results / one).exists(follow_symlinks=False))


class Job:
    """The processes of one command, and the end of their output."""

    def __init__(
        self,
        command: Command,
        case_file: Path,
        directory: Path,
        *,
        ranks: int,
        on_news: Callable[[], None],
    ) -> None:
        """Start it, or resume in a directory that exists. Each line of output calls `on_news`."""
        self.command, self.directory = command, directory
        self.log: deque[str] = deque(maxlen=_LOG_LINES)
        self.code: int | None = None
        """The exit code, once it has ended and all its output is read."""
        self.stopping = False
        self._arguments = [command, str(case_file), "--out", str(directory)]
        self._arguments += ["--set", "output.report=true", *["--resume"] * directory.exists()]
        try:
            self._process = subprocess.Popen(
                [*new_job_command(ranks), *self._arguments],
                cwd=case_file.parent,
                env=environment_for_new_job(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # or Ctrl-C in the terminal would reach it twice
            )
        except OSError as error:
            raise InputError(f"Cannot start {error.filename}: {error.strerror}.") from None
        self._reader = threading.Thread(target=self._read, args=(on_news,), daemon=True)
        self._reader.start()

    def stop(self) -> None:
        """Ask for a checkpoint and an end. A second call ends it at once."""
        if self.code is not None:
            return
        with suppress(psutil.NoSuchProcess):
            launcher = psutil.Process(self._process.pid)
            family = [launcher, *launcher.children(recursive=True)]
            # Open MPI's launcher would kill the ranks a second after it passes a signal on.
            ranks = [one for one in family[1:] if self._is_rank(one)]
            for process in family if self.stopping else ranks or [launcher]:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGKILL if self.stopping else signal.SIGTERM)
        self.stopping = True

    def close(self) -> None:
        """End it, with a checkpoint if that does not take long."""
        try:
            if not self.stopping:
                self.stop()
            self._reader.join(_PATIENCE)
        finally:
            self.stop()

    def _is_rank(self, process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            return process.cmdline()[1:] == [*new_job_command(1)[1:], *self._arguments]
        return False

    def _read(self, on_news: Callable[[], None]) -> None:
        with self._process as process:
            for line in process.stdout or ():
                self.log.append(line.decode(errors="replace").rstrip())
                on_news()
        self.code = process.returncode
        on_news()
