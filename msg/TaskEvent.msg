# The state of one task.

uint8 QUEUED=1      # accepted, and committed to no robot
uint8 ASSIGNED=2    # committed to a robot
uint8 STARTED=3
uint8 DONE=4
uint8 FAILED=5      # for good: no retries are left
uint8 CANCELLING=6  # recalled, and its robot has not answered yet
uint8 CANCELLED=7
uint8 REJECTED=8    # the request was refused; detail says why
uint8 STRANDED=9    # waits for its robot to return, or for an operator

std_msgs/Header header
string task
# Empty while it has none.
string robot
string detail
uint8 state
# The names that the task's points were given by, if any.
string pod_name
string station_name
string target_name

# Seconds after its deadline at which it was done, or is expected to be.
float64 late
