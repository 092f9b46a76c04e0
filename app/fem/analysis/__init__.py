"""The analysis of a solid by plain assembly, and the figures that it gives."""
