"""Solve the truss, and save the results."""

from pathlib import Path
from typing import Any

from app.output.files import replacing, write_json
from app.truss.charts import mass_chart, paths_chart
from app.truss.solve import solve_truss

RESULTS, PATHS, MASSES = FILES = ("truss.json", "truss_paths.png", "truss_mass.png")


def write_truss(directory: Path) -> dict[str, dict[str, Any]]:
    """Write `FILES` into `directory`, and return what `solve_truss` gives. Serial."""
    results = solve_truss()
    write_json(directory / RESULTS, results)
    for name, figure in ((PATHS, paths_chart(results)), (MASSES, mass_chart(results))):
        with replacing(directory / name) as file:
            figure.savefig(file, format="png", dpi=100)
    return results
