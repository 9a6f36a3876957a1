"""The tasks: which are taken in, how they are stored, and how they move from state to state."""
