# One robot of a fleet manager.

string id
geometry_msgs/Pose pose
# A paused robot gets no new tasks.
bool paused
# Metres per second, above zero.
float64 speed 1.0
string[] capabilities
