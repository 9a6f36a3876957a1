"""The `allocator` node: tasks, poses and reports in; each robot's list out."""
