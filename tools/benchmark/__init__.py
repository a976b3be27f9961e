"""Measures edlsh-store beside its peers. See `python -m tools.benchmark --help`."""
