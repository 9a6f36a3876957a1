# A robot's whole state under traffic control. It sends one at each change, and twice a second.

# An empty frame_id means the allocator's frame. Any other frame is refused.
std_msgs/Header header
string robot
# Drawn at random each time that the robot stands still with no path. That gives up all that was released.
uint64 session
# Rises with each message.
uint64 sequence
geometry_msgs/Point position
# Its top speed, in metres per second.
float64 speed 1.0
# Seconds by which releases are to lead: enough to brake, and for a message's round trip.
float64 lookahead 2.0
# Where it needs to get, in order; 8 at most.
Stop[] stops
# Of the path that it follows. Empty until this session has one.
string epoch
# The number of the last waypoint that it is done with.
uint64 reached
# The highest revision that it has received, for whichever session.
uint64 heard
# It has left its path, or was told to stop, and does not stand yet.
bool stopping
# Why it cannot drive just now. The others go round it meanwhile.
string held
