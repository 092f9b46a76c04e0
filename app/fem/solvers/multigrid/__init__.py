"""Geometric multigrid on box and voxel meshes, with a matrix-free fine level."""
