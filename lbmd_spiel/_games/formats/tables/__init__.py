"""Payoff tables, from text files and data frames. `reader` lists the steps."""
