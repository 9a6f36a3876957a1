"""The `solver` node: serves `assign_tasks`."""
