"""From a shape to quadratic cells that fit it."""
