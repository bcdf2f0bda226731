"""Games whose rules are plain functions that Numba compiles."""
