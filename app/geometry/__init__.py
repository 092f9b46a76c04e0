"""Shapes on plain arrays: the spline field, planes and cylinders, and the start of Gmsh."""
