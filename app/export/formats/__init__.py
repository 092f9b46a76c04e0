"""The files in which a part is handed over."""
