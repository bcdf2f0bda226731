"""Sampled matches between policies, bots and agents, in games of any size."""
