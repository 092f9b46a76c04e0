"""The shape as a level set, its free surface, and what bounds it."""
