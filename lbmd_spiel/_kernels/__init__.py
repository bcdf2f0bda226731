"""Numba kernels on flat arrays. Nothing here knows of OpenSpiel."""
