"""Each rank's peak memory in a run that is stored, stopped, resumed and finished."""

import json
import resource
import sys

import app

# isort: split
from mpi4py import MPI

if __name__ == "__main__":
    case, out, *settings = sys.argv[1:]
    settings += ["optimizer.strategy=admm", "output.picture=false", "output.report=false"]
    result = app.optimize(case, settings, out=out, resume=True, gather=False)
    peaks = MPI.COMM_WORLD.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6)
    if peaks is not None:
        print(json.dumps({"cells": result.summary["cells"], "megabytes": peaks}))
