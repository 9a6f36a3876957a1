"""The `scenario` node: plays an instance file to robots in Gazebo."""
