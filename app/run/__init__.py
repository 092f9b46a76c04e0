"""Wires the other packages into a run."""
