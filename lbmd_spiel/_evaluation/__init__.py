"""Measures policies: best responses, the paper's diagnostics, and sampled matches."""
