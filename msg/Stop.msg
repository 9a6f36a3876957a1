# A place that a robot needs to get to under traffic control. Its ticket and name tell it from any other.

# Of the task that it is for.
uint64 ticket
# Such as "pod" or "station". Operators see it.
string name
geometry_msgs/Point point
# Whether the robot carries a pod on its way there.
bool laden
# Seconds for which it expects to stay.
float64 dwell
