"""Timings of stresstopo and its peers on the same work: `python -m benchmarks --help`."""
