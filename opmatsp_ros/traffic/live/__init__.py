"""The paths of a live fleet: where they can run, their order of passing, and how they are revised."""
