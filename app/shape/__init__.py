"""The second stage of `auto`: move the part's boundary by the gradient of its own stress.

The package is serial code for rank 0. Its solves go through a `PartSolver`, which shares them out.
"""
