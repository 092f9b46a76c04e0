"""A case's materials and loads, resolved on its mesh."""
