"""The UFL forms, supports and loads, linear solvers, stress and adjoint."""
