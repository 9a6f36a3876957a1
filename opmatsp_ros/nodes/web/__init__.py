"""The `web` node."""
