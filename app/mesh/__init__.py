"""A distributed mesh with named regions, from a box, a file or CAD."""
