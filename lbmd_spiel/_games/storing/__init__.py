"""Turns a game into JSON data, and back."""
