"""Distances: across open space, or along shortest paths on a map."""
