"""The part of a plane design: its outline, and triangles that fit it."""
