"""One step of the free surface."""
