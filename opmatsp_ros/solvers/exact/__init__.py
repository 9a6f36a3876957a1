"""Proofs of optimality: by arcs for travel, and by whole routes for any objective on small problems."""
