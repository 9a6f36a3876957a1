"""`scripts/demo`: four nodes on one machine, without `ros2 launch`."""
