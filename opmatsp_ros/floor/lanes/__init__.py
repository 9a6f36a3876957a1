"""Floors on which robots keep to the lanes of a directed graph."""
