"""Payoff tables, from text files, workbooks and frames. docs/payoff_tables.md has the rules."""
