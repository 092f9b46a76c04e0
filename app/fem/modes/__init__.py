"""Buckling and vibration: eigenvalue problems on the stiffness that the loads are solved with."""
