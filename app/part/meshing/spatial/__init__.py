"""The part of a 3D design: its surface, and tetrahedra that fit it."""
