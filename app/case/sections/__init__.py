"""The tables of a case file. Their attribute docstrings are the case reference."""
