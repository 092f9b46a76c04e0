"""Stress-constrained topology optimization on FEniCSx."""

from app import runtime
from app.version import VERSION as __version__

runtime.start()

__all__ = ["__version__"]
