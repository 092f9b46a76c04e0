"""Write a run as it goes and when it ends, and take it up again."""
