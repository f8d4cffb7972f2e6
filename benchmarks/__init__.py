"""Measures `bundle` beside its peers. Start it with `python -m benchmarks`."""
