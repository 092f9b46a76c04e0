# The official FEniCSx, from which run.sh builds its environment. The other libraries, which
# pyproject.toml lists, come from PyPI.
name: stresstopo
channels:
  - conda-forge
dependencies:
  - python=3.13
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - slepc4py
  # The solver may otherwise pick BLIS, which is many times slower on small matrices.
  - libblas=*=*openblas
  # Open MPI works too, but by default refuses to run as root, or on more ranks than cores.
  - mpich
  - c-compiler
  - pip
