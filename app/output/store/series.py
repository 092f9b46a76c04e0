"""The run's evolution as a ParaView collection of bounded size, valid at every moment."""

import math
from pathlib import Path

import numpy as np

from app.output import files

_HORIZON = 1000  # iterations; a far larger iteration limit must not thin out a usual run


def frame_path(folder: Path, iteration: int) -> Path:
    """Where the fields of an iteration are saved."""
    return folder / f"iteration-{iteration:06d}.vtu"


def saved_iterations(folder: Path) -> list[int]:
    """The iterations that have a file in a folder of frames or snapshots, in order."""
    numbers = (path.stem.removeprefix("iteration-") for path in folder.glob("iteration-*.vtu"))
    return sorted(int(number) for number in numbers if number.isdigit())


def is_frame(iteration: int, *, frames: int, max_iterations: int) -> bool:
    """Whether an iteration is saved. The gaps grow, as the design moves most at the start."""
    scale = (frames - 1) ** 2 / min(max_iterations, _HORIZON)
    passed = math.isqrt(int(iteration * scale)), math.isqrt(int((iteration - 1) * scale))
    return iteration == 1 or passed[0] > passed[1]


class Series:
    """The frames on disk, and the collection that lists them."""

    def __init__(self, directory: Path, *, frames: int) -> None:
        self._directory = directory
        self._folder = directory / files.FRAMES
        self._most = frames
        self.iterations = saved_iterations(self._folder)

    def add(self, iteration: int) -> None:
        """List a frame that has been saved, and drop others if there are too many."""
        kept = sorted({*self.iterations, iteration})
        while len(kept) > self._most:
            roots = np.sqrt(kept)
            del kept[1 + int(np.argmin(roots[2:] - roots[:-2]))]
        self._keep(kept)

    def trim(self, last: int) -> None:
        """Drop the frames after an iteration."""
        self._keep([iteration for iteration in self.iterations if iteration <= last])

    def _keep(self, iterations: list[int]) -> None:
        """List these frames, and only then delete the others."""
        steps = "".join(
            f'<DataSet timestep="{one}" part="0" file="{frame_path(Path(files.FRAMES), one)}"/>\n'
            for one in iterations
        )
        files.write_text(
            self._directory / files.SERIES,
            '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
            f"<Collection>\n{steps}</Collection>\n</VTKFile>\n",
        )
        for dropped in set(self.iterations) - set(iterations):
            frame_path(self._folder, dropped).unlink(missing_ok=True)
        self.iterations = iterations
