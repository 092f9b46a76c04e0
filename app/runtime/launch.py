"""The MPI launcher: notice one of another library than the one loaded, and start a new job."""

import os
import shutil
import sys
from pathlib import Path

from mpi4py import MPI

from app.errors import InputError

# The variables in which each launcher gives a process the job's size and its own rank.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_OF_THIS_JOB = (
    *("PMI_", "PMIX_", "HYDRA_CONTROL_FD", "HYDI_", "MPI_LOCAL", "MPIR_CVAR_CH3_INTERFACE_"),
    *("PRTE_LAUNCHED", "OMPI_COMM_WORLD_", "OMPI_APP_CTX_", "OMPI_UNIVERSE_", "OMPI_WORLD_"),
    *("OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix", "STRESSTOPO_TERMINAL"),
)
"""How the variables start that tie a process to its launcher and its terminal."""


def _own_launcher() -> Path:
    return Path(sys.executable).with_name("mpirun")


def new_job_command(ranks: int) -> list[str]:
    """The command that runs this program on that many ranks, without its arguments."""
    program = [sys.executable, "-P", "-m", "app"]
    launcher = shutil.which(_own_launcher()) or "mpirun"
    return [launcher, "-n", str(ranks), *program] if ranks > 1 else program


def environment_for_new_job() -> dict[str, str]:
    """This process's variables, without those by which a child would try to join its job."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_OF_THIS_JOB)}
    if (home := Path(__file__).parents[2]).name != "site-packages":
        # A checkout need not be installed, and the child may start in another folder.
        kept["PYTHONPATH"] = os.pathsep.join(filter(None, [str(home), kept.get("PYTHONPATH")]))
    return kept | {"PYTHONUNBUFFERED": "1"}


def stray_copy() -> tuple[int, int] | None:
    """The launcher's size and rank, if it started several copies that MPI did not join."""
    if MPI.COMM_WORLD.size > 1:
        return None
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            count = int(os.environ[size])
            return (count, int(os.environ[rank])) if count > 1 else None
    return None


def check_launcher() -> None:
    """Refuse to run as one of several copies that would each write the same files."""
    if (stray := stray_copy()) is None:
        return
    own = _own_launcher()
    library = MPI.get_vendor()[0]
    launcher = own if own.exists() else f"the mpirun that comes with {library}"
    raise InputError(
        f"The launcher started {stray[0]} separate copies, each of which takes itself for rank 0: "
        f"it does not belong to this environment's {library}. Use {launcher}, or under Slurm "
        "srun --mpi=pmi2."
    )
