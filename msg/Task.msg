# One pod to carry.

# Zero is no kind, so that a task whose kind was forgotten is refused.
uint8 PICK=1       # to the station and back
uint8 REPLENISH=2  # to the station and back
uint8 MOVE=3       # to the target, where it stays
# Only in the list of a robot that has the feature. There is no pod: pod and target are the place to go to.
uint8 CHARGE=4     # stay there and charge, until the ticket is recalled
uint8 PARK=5       # done on arrival

string id
uint8 kind
# Where the pod stands, in metres. z is ignored, as in the other points.
geometry_msgs/Point pod
# Read for PICK and REPLENISH.
geometry_msgs/Point station
# Read for MOVE.
geometry_msgs/Point target
# Seconds that the task takes besides driving.
float64 handling_time
# Weight of its finish time in the plan's delay.
float64 priority 1.0
# Capabilities that its robot must have.
string[] needs
# Optional. The allocator runs tasks that name the same pod one at a time, oldest first, and
# so it does picks and replenishments at one place.
string pod_id
# A point that is left out is (0, 0), so one there is pointed out or refused, unless this is set.
bool origin_intended
# Optional: the points by their locations' names. A name is looked up if its point is (0, 0).
# In a robot's list every point is filled in, and these only say what it is called.
string pod_name
string station_name
string target_name

# The earliest pickup and the latest finish; zero is none. For an allocator they are moments on its clock,
# and in AssignTasks the time from the start.
builtin_interfaces/Time not_before
builtin_interfaces/Time deadline
# For an allocator: that time counts from the task's first submission instead.
bool not_before_is_relative
bool deadline_is_relative
