"""Liar's dice and limit poker: private hands, and then moves that everyone sees."""
