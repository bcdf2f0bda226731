"""Turns an OpenSpiel game into flat arrays: a treeplex for each player, and the tree."""
