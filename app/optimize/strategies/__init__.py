"""The solution strategies. Each is a module with a `build(start, settings)`."""
