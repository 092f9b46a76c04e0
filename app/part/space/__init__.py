"""The design space that a part is cut from, with its joints, bores and smooth level."""
