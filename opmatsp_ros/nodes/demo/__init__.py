"""`scripts/demo`: three nodes on one machine, without `ros2 launch`."""
