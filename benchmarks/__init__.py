"""Measurements. `python -m benchmarks.results` runs them all and writes docs/results.md."""
