"""Linear solvers for state and adjoint, all inside PETSc's KSP."""
