"""Summary, history, ParaView files, checkpoints, pictures and the report."""
