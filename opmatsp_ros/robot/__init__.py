"""One robot working through its task list. Time is an argument, and nothing here knows of ROS."""
