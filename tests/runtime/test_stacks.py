"""Which environment run.sh builds and keeps. Stand-ins play conda and Python."""

import platform
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="there is no bundle here"
)

TOOLS = "bash cat cc cksum cp dirname env grep mkdir readlink rm sed tee touch uname"
PYTHON = """#!/bin/bash
echo "python $*" >>"$CALLS"
if [ "$2" = venv ]; then mkdir -p "$3/bin" && cp "$0" "$3/bin/python"; fi
"""
CONDA = """#!/bin/bash
echo "conda $*" >>"$CALLS"
mkdir -p "$5/bin" "$5/conda-meta" && cp "$PYTHON" "$5/bin/python" && [ -z "$BREAK" ]
"""


class Checkout:
    def __init__(self, folder):
        self.root, self.programs, self.calls = folder / "root", folder / "bin", folder / "calls"
        self.root.mkdir()
        self.programs.mkdir()
        for name in ("run.sh", "pyproject.toml", "constraints.txt", "environment.yml"):
            shutil.copy(ROOT / name, self.root)
        for name in TOOLS.split():
            (self.programs / name).symlink_to(shutil.which(name))
        self.provide("some-python", PYTHON)

    def provide(self, name, script=CONDA):
        (self.programs / name).write_text(script)
        (self.programs / name).chmod(0o755)

    def run(self, **variables):
        """The environment's folder, what run.sh said, and the programs that it called."""
        self.calls.write_text("")
        variables |= {"PATH": self.programs, "PYTHON": self.programs / "some-python"}
        done = subprocess.run(
            [self.root / "run.sh", "exec", "bash", "-c", "command -v python"],
            env=variables | {"CALLS": self.calls, "STRESSTOPO_NO_APT": "1"},
            capture_output=True,
            text=True,
        )
        folder = Path(done.stdout).parts[-3] if done.returncode == 0 else None
        return folder, done.stderr, self.calls.read_text()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.mark.parametrize("program", ["micromamba", "mamba", "conda"])
def test_a_new_checkout_gets_the_official_stack_once(checkout, program):
    checkout.provide(program)
    folder, said, calls = checkout.run()
    assert folder == ".venv" and f"from conda-forge with {program}" in said
    assert "conda-forge python=3.13 fenics-dolfinx=0.11 petsc=*=real* " in calls
    assert "--no-deps" in calls
    pins = (checkout.root / ".venv/constraints.txt").read_text()
    assert "pyvista==" in pins and "mpich" not in pins and "numpy" not in pins
    assert checkout.run() == (".venv", "", "")
    with (checkout.root / "environment.yml").open("a") as recipe:
        recipe.write("  - another\n")
    assert " pip another\n" in checkout.run()[2]


def test_without_conda_it_says_so_and_that_environment_is_then_kept(checkout):
    folder, said, calls = checkout.run()
    assert folder == ".venv" and "falling back" in said and "-m venv" in calls
    checkout.provide("micromamba")
    assert checkout.run() == (".venv", "", "")
    assert checkout.run(STRESSTOPO_STACK="conda")[0] == ".venv-conda"
    assert checkout.run() == (".venv", "", "")


def test_the_variable_chooses_either_way(checkout):
    folder, said, _ = checkout.run(STRESSTOPO_STACK="conda")
    assert folder is None and "no micromamba" in said
    assert "Set it to conda or bundle" in checkout.run(STRESSTOPO_STACK="spack")[1]
    checkout.provide("mamba")
    folder, said, calls = checkout.run(STRESSTOPO_STACK="bundle")
    assert folder == ".venv" and "conda" not in said + calls.replace(str(checkout.root), "")


def test_a_failed_conda_leaves_nothing_that_counts_as_an_environment(checkout):
    checkout.provide("micromamba")
    assert checkout.run(STRESSTOPO_STACK="conda", BREAK="1")[0] is None
    folder, said, _ = checkout.run(BREAK="1")
    assert folder == ".venv" and "falling back" in said
    assert not (checkout.root / ".venv/conda-meta").exists()
