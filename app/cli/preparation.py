"""The commands that come before a run: `cases`, `inspect`, `init` and `schema`."""

import json
import shlex
import tomllib
from argparse import Namespace
from pathlib import Path

from app import parallel
from app.case.load import builtin_cases
from app.cli.console import emit, say, show_table
from app.output import files
from app.parallel import Comm


def cases(_arguments: Namespace, _comm: Comm) -> int:
    """List the built-in cases."""
    rows = [
        [name, tomllib.loads(path.read_text(encoding="utf-8")).get("description", "")]
        for name, path in builtin_cases().items()
    ]
    show_table(("case", "description"), rows, text_columns=2)
    return 0


def inspect(arguments: Namespace, comm: Comm) -> int:
    """Describe and draw a case or a mesh."""
    from app.setup import inspection

    name = files.safe_name(Path(arguments.source).name.removesuffix(".toml"))
    out = arguments.out or Path("results") / f"{name}-inspection"
    say(inspection.inspect(arguments.source, arguments.set, comm, out))
    return 0


def init(arguments: Namespace, comm: Comm) -> int:
    """Write a case file to start from."""
    from app.setup.template import write_template

    path = parallel.from_root(comm, lambda: write_template(arguments.source, arguments.out))
    say(f"Wrote {path}. Edit it, and check it with: inspect {shlex.quote(str(path))}")
    return 0


def schema(_arguments: Namespace, _comm: Comm) -> int:
    """Print the JSON Schema of case files."""
    from app.output.reference import editor_schema

    emit(json.dumps(editor_schema(), indent=2) + "\n")
    return 0
