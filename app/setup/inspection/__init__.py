"""Describe and draw a case or a mesh before anything is solved."""

from pathlib import Path

from mpi4py import MPI

from app import parallel
from app.case.dimensions import check_dimension
from app.case.load import load_case, parse_case
from app.case.model import Case
from app.case.overrides import Overrides, apply_overrides
from app.deck import is_deck, with_deck
from app.errors import InputError, OutputError
from app.mesh.build import make_domain
from app.mesh.formats import is_mesh
from app.output import files
from app.setup.inspection import listing, physics

NO_MATERIAL = {"young": 1.0, "poisson": 0.0}
"""Stands in where only the mesh is wanted."""


def inspect(source: str | Path, overrides: Overrides, comm: parallel.Comm, out: Path) -> str:
    """The description of a case, mesh, geometry or deck. Draws it into `out`. Collective.

    Raises:
        InputError: The case cannot be solved. The description follows the cause.
    """
    return parallel.from_root(comm, lambda: _inspect(source, overrides, out))


def open_source(source: str | Path, overrides: Overrides = ()) -> tuple[Case, bool]:
    """A case for any source, and whether its material is real and no mere placeholder."""
    path = Path(source)
    if not is_mesh(path):
        return load_case(source, overrides), True
    tables = apply_overrides({"name": path.stem, "mesh": {"file": str(path.resolve())}}, overrides)
    if is_deck(path) and isinstance(tables["mesh"], dict) and tables["mesh"].get("use_deck", True):
        tables = with_deck(tables, path.resolve())
    case = parse_case({"material": NO_MATERIAL} | tables, Path.cwd(), origin=str(source))
    return case, "material" in tables


def _inspect(source: str | Path, overrides: Overrides, out: Path) -> str:
    case, has_material = open_source(source, overrides)
    domain = make_domain(case, MPI.COMM_SELF, order=case.mesh.order)
    parts = [listing.overview(domain, case), listing.groups(domain)]
    parts += [physics.materials(domain, case)] * has_material
    fault, selected = None, False
    try:
        check_dimension(case, domain.dim)
        parts.append(physics.selections(domain, case))
        selected = True
        parts.append(physics.resultants(domain, case))
    except InputError as error:
        fault = error
    parts.append("\n".join(f"Note: {note}" for note in domain.notes))
    if case.output.picture:
        from app.setup.inspection.drawing import draw

        try:
            draw(domain, case if selected else None, out / files.PICTURE)
            parts.append(f"Picture: {out / files.PICTURE}")
        except (OutputError, OSError) as error:
            parts.append(f"There is no picture. {error}")
    text = "\n\n".join(part for part in parts if part)
    if fault is not None:
        raise InputError(f"{fault}\n\n{text}")
    return text
