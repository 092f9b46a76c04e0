"""Static charts, drawn with Matplotlib."""
