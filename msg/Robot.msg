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

# Its charge, from 0 to 1. Negative for a robot that never runs low.
float64 battery -1.0
# With a battery: the metres that a full one lasts, and the seconds from empty to full.
float64 range
float64 charge_time
