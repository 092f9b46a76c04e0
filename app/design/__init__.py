"""Design variables to densities and back: filter, projection, kept regions and rules."""
