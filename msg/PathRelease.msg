# Where one robot may drive. Each replaces the one before, and within a session none takes anything back.

std_msgs/Header header
string robot
# Names the allocator's traffic file.
string epoch
# Rises within an epoch.
uint64 revision
# A robot follows only a release for its own session.
uint64 session
# The number of the first waypoint.
uint64 first
# It may drive along these to the last, and no further. There are none until it has a path.
Waypoint[] waypoints
# How the path is planned to go on. That may change.
float64[] horizon_x
float64[] horizon_y
# Metres that it may be off the path.
float64 allowance
# It is to stop, and then begin a new session.
bool stop
# Why it is to stop, or has had to wait for some seconds.
string waiting
