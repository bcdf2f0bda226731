"""Reads payoff tables and Gambit files."""
