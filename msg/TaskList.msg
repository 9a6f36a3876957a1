# What one robot is to do. Each list replaces the one before.

std_msgs/Header header
string robot
# Names the allocator's journal.
string epoch
# Rises within an epoch.
uint64 revision
# In the order to do them.
Task[] tasks
# How many tasks at the front are final. A robot starts only those: the rest may still change.
uint32 committed
# One for each committed task, in the same order. A ticket is never used twice.
uint64[] tickets
# Tickets to give up. Take the pod back and answer with DROPPED, or with DONE if it is too late.
uint64[] recalled
# Tickets to give up, with DROPPED and POD_IN_PLACE, only if the robot has not begun to lift. It may decline.
uint64[] diverted
# Whether the allocator controls traffic, so that a robot is to drive only what is released to it.
bool traffic
