"""From a meshed part to its verdict."""
