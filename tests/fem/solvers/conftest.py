"""Fixtures for the tests of the solvers."""

import pytest
from petsc4py import PETSc


@pytest.fixture
def petsc_options():
    options = PETSc.Options()
    before = set(options.getAll())
    yield options
    for name in set(options.getAll()) - before:
        options.delValue(name)
