"""When robots charge, and where."""
