"""What the Python API returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from app.arrays import Floats
from app.case.load import load_case
from app.case.model import Case
from app.meshdata.data import VTK_TYPES, MeshData
from app.output import files
from app.output.store.vtu import in_space
from app.output.summary import Summary, read_summary
from app.output.tables import read_columns

if TYPE_CHECKING:
    import pyvista


@dataclass(frozen=True, repr=False)
class Result:
    """A finished or interrupted run, or an analysis.

    The case, the summary and the history are on every rank. The mesh and its fields are whole on
    rank 0, in an order that does not depend on the rank count, and absent on the others. After
    a call with `gather=False` they are absent on all.
    """

    case: Case
    """The case, with every default filled in."""
    summary: Summary
    """The content of `summary.json`."""
    history: dict[str, Floats] = field(default_factory=dict)
    """One array for each column of `history.csv`."""
    mesh: MeshData | None = None
    cell_data: dict[str, Floats] = field(default_factory=dict)
    point_data: dict[str, Floats] = field(default_factory=dict)
    directory: Path | None = None
    """Where the files are, if any were written."""

    @property
    def status(self) -> str:
        """`converged`, `iteration_limit`, `infeasible`, `interrupted` or `analyzed`."""
        return self.summary["status"]

    @property
    def limits_met(self) -> bool:
        """Whether every limit holds."""
        return bool(self.summary.get("limits_met"))

    @property
    def density(self) -> Floats | None:
        """Each cell's density, from 0 to 1."""
        return self.cell_data.get("density")

    @property
    def stress(self) -> Floats | None:
        """Each cell's relaxed stress, the worst over the load cases."""
        return self.cell_data.get("stress")

    @property
    def displacement(self) -> Floats | None:
        """Each node's displacement in the first load case."""
        return self.point_data.get("displacement")

    @cached_property
    def grid(self) -> "pyvista.UnstructuredGrid | None":
        """The mesh with all its fields, as in `result.vtu`."""
        if self.mesh is None:
            return None
        import pyvista

        cells = {self.mesh.vtk_type: self.mesh.cells}
        grid = pyvista.UnstructuredGrid(cells, in_space(self.mesh.points))
        grid.cell_data.update({name: in_space(one) for name, one in self.cell_data.items()})
        grid.point_data.update({name: in_space(one) for name, one in self.point_data.items()})
        return grid

    @classmethod
    def read(cls, directory: Path, *, fields: bool = True) -> Self:
        """Load the run that a directory holds, with its mesh and `fields` or not. Serial."""
        summary, history = read_summary(directory), directory / files.HISTORY
        columns = read_columns(history) if history.is_file() else {}
        bare = cls(load_case(directory / files.CASE), summary, columns, directory=directory)
        if not fields:
            return bare
        from app.output.present.scene import read_grid

        grid = read_grid(directory / files.RESULT)
        shape, size = next(key for key, code in VTK_TYPES.items() if code == grid.celltypes[0])
        dim = 2 if shape in ("triangle", "quadrilateral") else 3
        return replace(
            bare,
            mesh=MeshData(
                shape, np.array(grid.points)[:, :dim], grid.cell_connectivity.reshape(-1, size)
            ),
            cell_data={name: np.array(values) for name, values in grid.cell_data.items()},
            point_data={
                name: np.array(values[:, :dim] if name.startswith("displacement") else values)
                for name, values in grid.point_data.items()
            },
        )

    def __repr__(self) -> str:
        keys = ("status", "limits_met", "compliance", "volume_fraction", "max_stress")
        shown = ", ".join(f"{key}={self.summary.get(key)!r}" for key in keys)
        return f"Result({self.case.name!r}, {shown})"


class Interrupted(KeyboardInterrupt):
    """SIGINT or SIGTERM ended a run, after its iteration and its checkpoint."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"stopped after iteration {result.summary['iterations']}")
        self.result = result
        """The design as it stood."""
