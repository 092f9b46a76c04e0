import app  # noqa: F401  (starts MPI before any test imports DOLFINx)
