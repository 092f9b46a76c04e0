"""Time and memory of reading a deck of 100,000 cells, and of a million.

Run it as `python -m benchmarks.reading`. Each file is read in a fresh process, as a run reads it:
the case first, then the mesh. The figures are CPU time, and the rise in peak resident memory.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SIZES = ((100, 40, 25), (200, 100, 50))
REPEATS = 2  # the fastest counts
_CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


def block(counts: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Numbered nodes and hexahedra of a block, and the nodes of its two ends."""
    numbers = 1 + np.arange(np.prod(np.add(counts, 1))).reshape(np.add(counts, 1))
    nodes = np.column_stack([numbers.ravel(), 0.5 * np.indices(numbers.shape).reshape(3, -1).T])
    a, b, c = counts
    corners = [numbers[x : x + a, y : y + b, z : z + c].ravel() for x, y, z in _CORNERS]
    cells = np.column_stack([1 + np.arange(a * b * c), *corners])
    return nodes, cells, numbers[0].ravel(), numbers[-1].ravel()


def write_abaqus(path: Path, counts: tuple[int, ...]) -> None:
    """A cantilever with a force on each node of its tip."""
    nodes, cells, root, tip = block(counts)
    with path.open("w") as file:
        np.savetxt(file, nodes, "%7d, %12.5e, %12.5e, %12.5e", header="*NODE", comments="")
        header = "*ELEMENT, TYPE=C3D8, ELSET=all"
        np.savetxt(file, cells, "%7d", delimiter=",", header=header, comments="")
        np.savetxt(file, root, "%d", header="*NSET, NSET=root", comments="")
        file.write("*MATERIAL, NAME=a\n*ELASTIC\n1., .3\n*SOLID SECTION, ELSET=all, MATERIAL=a\n")
        file.write("*STEP\n*STATIC\n*BOUNDARY\nroot, 1, 3\n")
        np.savetxt(file, tip, "%d, 3, 1.", header="*CLOAD", footer="*END STEP", comments="")


def write_nastran(path: Path, counts: tuple[int, ...]) -> None:
    """The same in small field."""
    nodes, cells, root, tip = block(counts)
    with path.open("w") as file:
        file.write("SOL 101\nCEND\nSPC = 1\nLOAD = 2\nBEGIN BULK\nPSOLID,1,1\nMAT1,1,1.,,.3\n")
        np.savetxt(file, nodes, "GRID    %8d        %8.3f%8.3f%8.3f")
        np.savetxt(file, cells, f"CHEXA   %8d       1{'%8d' * 6}\n        %8d%8d")
        np.savetxt(file, root, "SPC1,1,123,%d")
        np.savetxt(file, tip, "FORCE,2,%d,,1.,0.,0.,1.", footer="ENDDATA", comments="")


def measure(path: Path) -> dict[str, float]:
    """Read the deck in this process."""
    from app.case.load import load_case
    from app.mesh.formats import read_mesh

    before, start = _resident("VmRSS"), time.process_time()
    cells = len(read_mesh(load_case(path).mesh).cells)
    seconds = time.process_time() - start
    return {"cells": cells, "seconds": seconds, "megabytes": _resident("VmHWM") - before}


def _resident(key: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.partition(f"{key}:")[2].split()[0]) / 1000


def main() -> None:
    """Print one row for each format and size."""
    print("deck      cells  file MB  seconds  memory MB")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in ((".inp", write_abaqus), (".bdf", write_nastran)):
            for counts in SIZES:
                write(path := Path(folder) / f"block{suffix}", counts)
                command = [sys.executable, "-m", "benchmarks.reading", str(path)]
                runs = [subprocess.check_output(command) for _ in range(REPEATS)]
                row = min(map(json.loads, runs), key=lambda row: row["seconds"])
                size = path.stat().st_size / 1e6
                print(
                    f"{suffix} {row['cells']:10,} {size:8.1f} "
                    f"{row['seconds']:8.2f} {row['megabytes']:10.0f}"
                )


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1])))) if sys.argv[1:] else main()
