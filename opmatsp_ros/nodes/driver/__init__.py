"""The `driver` node: follows one robot's task list."""
