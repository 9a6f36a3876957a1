"""Floors with walls, from a map of cells."""
