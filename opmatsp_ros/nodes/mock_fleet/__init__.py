"""The `mock_fleet` node: plays a scenario against the allocator, and compares the run with STA."""
