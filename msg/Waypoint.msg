# A corner of a released path. The robot drives straight from each to the next.

float64 x
float64 y
# The limit on the way to it, in metres per second.
float64 speed
# If stop is not empty, the robot is to serve that Stop here. It is then at the same place as the one before.
uint64 ticket
string stop
