"""A VDA 5050 master control, with no ROS or MQTT in it. `master.py` is the way in."""
