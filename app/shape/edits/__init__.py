"""The first shape, and the changes to a shape that no step makes."""
