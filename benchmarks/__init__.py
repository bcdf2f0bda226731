"""Measurements. `python -m benchmarks.results` runs them all and writes the results pages."""
