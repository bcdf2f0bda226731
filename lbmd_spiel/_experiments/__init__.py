"""Training runs and comparisons, with their tables, files and plots."""
