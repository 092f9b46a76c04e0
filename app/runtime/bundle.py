"""Start MPI before any compiled library loads. Only this module knows of the binary bundle."""

import importlib
import importlib.util
import os
import sys
from pathlib import Path

_BUNDLE = "dolfinx_solver"
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def start() -> None:
    """Give each rank one thread, then load MPI. Settings of the user's own are kept."""
    for name in _THREAD_POOLS:
        os.environ.setdefault(name, "1")
    if importlib.util.find_spec(_BUNDLE) is None:
        _start_official()
        return
    if not any(Path("/sys/class/infiniband").glob("*")):
        # Without an RDMA device, the bundle's UCX can fail while it probes for one.
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    _leave_pmix()
    importlib.import_module(_BUNDLE)


def _start_official() -> None:
    import mpi4py

    under_open_mpi = "OMPI_COMM_WORLD_SIZE" in os.environ
    delayed = under_open_mpi and mpi4py.rc.initialize and "mpi4py.MPI" not in sys.modules
    if delayed:  # until it is known which library this is
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if delayed:
        if MPI.get_vendor()[0] != "Open MPI":
            _leave_pmix()
        MPI.Init_thread()


def _leave_pmix() -> None:
    """MPICH aborts under a PMIx launcher. Started alone, it lives to name the right one."""
    for name in [name for name in os.environ if name.startswith("PMIX_")]:
        del os.environ[name]
