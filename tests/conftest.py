import functools
import json
import signal
import tempfile
from collections import Counter
from pathlib import Path

import pytest

import app  # This starts MPI before any test imports DOLFINx.
from app.cli import console
from app.cli.main import main
from app.runtime.messages import log
from tests.support import LACKS_SHARED


def pytest_configure(config):
    """Let tests that run side by side, and ranks that outnumber the cores, share the machine."""
    patch, settings = pytest.MonkeyPatch(), tempfile.TemporaryDirectory()
    config.add_cleanup(patch.undo)
    config.add_cleanup(settings.cleanup)
    # A waiting rank of MPICH spins, and so takes the core from the rank that it waits for.
    patch.setenv("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    patch.setenv("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "200")
    # CI sets it, and a test's own copy of run.sh would then build a whole environment.
    patch.delenv("STRESSTOPO_STACK", raising=False)
    # Open MPI would refuse root, and more ranks than cores.
    patch.setenv("OMPI_ALLOW_RUN_AS_ROOT", "1")
    patch.setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
    patch.setenv("OMPI_MCA_rmaps_base_oversubscribe", "1")
    patch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    patch.setenv("OMPI_MCA_mpi_yield_when_idle", "1")
    # DOLFINx waits only 10 s for a form that another process is compiling.
    options = Path(settings.name, "dolfinx", "dolfinx_jit_options.json")
    options.parent.mkdir()
    options.write_text(json.dumps({"timeout": 120}))
    patch.setenv("XDG_CONFIG_HOME", settings.name)


def pytest_terminal_summary(terminalreporter):
    """Say how many tests were skipped, and why."""
    reasons = Counter(
        report.longrepr[2].removeprefix("Skipped: ")
        for report in terminalreporter.stats.get("skipped", ())
    )
    lacking = [reason for reason in reasons if reason.startswith(LACKS_SHARED)]
    if lacking:
        files = ", ".join(sorted(reason.removeprefix(LACKS_SHARED) for reason in lacking))
        terminalreporter.line(
            f"{sum(map(reasons.pop, lacking))} skipped for lack of ../shared, a folder of other "
            f"people's meshes and decks that is not part of this repository. Missing: {files}",
            yellow=True,
        )
    for reason, count in reasons.items():
        terminalreporter.line(f"{count} skipped: {reason}", yellow=True)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Gives a case's result. Each case runs once, so a test must not change what it wrote."""
    return functools.cache(
        lambda case: app.optimize(case, out=tmp_path_factory.mktemp(Path(case).stem))
    )


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder; give its code and output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(console.TERMINAL, raising=False)
    monkeypatch.delenv("STRESSTOPO_TRACEBACK", raising=False)
    monkeypatch.setenv("PETSC_OPTIONS", "")  # the command line adds to it
    for name in ("handlers", "level", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def call(*arguments):
        console.console.cache_clear()
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Gives the name of a module with some source, which a child process can import."""

    def module(source):
        (tmp_path / "stand_in.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
        return "stand_in"

    return module
