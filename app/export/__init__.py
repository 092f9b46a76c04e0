"""From a checked part to its files."""
