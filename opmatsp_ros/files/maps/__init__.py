"""The files that a floor is made from."""
