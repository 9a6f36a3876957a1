# A robot, as a solver sees it.

string id
# Where it starts, in metres. z is ignored.
geometry_msgs/Point position
# Metres per second, above zero.
float64 speed 1.0
# Seconds until it can set off.
float64 ready_in
# It may take a task only if these include all of the task's needs.
string[] capabilities
# Optional: a location's name, which is looked up if position is (0, 0).
string position_name
