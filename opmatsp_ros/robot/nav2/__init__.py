"""Driving by Nav2's actions, whose results say whether the robot arrived."""
