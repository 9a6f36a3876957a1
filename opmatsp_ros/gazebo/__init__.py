"""A problem as a Gazebo world, and the account of a run in it. Nothing here needs Gazebo or ROS."""
