"""Solves that leave the void out."""
