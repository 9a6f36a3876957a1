# One robot of a fleet manager.

string id
geometry_msgs/Pose pose
# A paused robot gets no new tasks.
bool paused
# Metres per second, above zero.
float64 speed 1.0
string[] capabilities

# Its charge, from 0 to 1. Negative for none, which means no limit.
float64 battery -1.0
# The metres that a full battery lasts, and the seconds from empty to full. Zero for the allocator's.
float64 range
float64 charge_time
# As in RobotFeatures.
string[] features
# For operators: why it is paused, or does not advance.
string detail
