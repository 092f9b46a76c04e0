"""The limits on a step of the shape, one kind in each file."""
