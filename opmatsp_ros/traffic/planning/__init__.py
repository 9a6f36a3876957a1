"""Timed paths for whole routes: a first plan that is always valid, and rolling windows that improve on it."""
