# A robot's word on one of its tickets. It repeats DONE, FAILED or DROPPED until the ticket leaves its list.

uint8 STARTED=1  # under way; sent again whenever pod changes
uint8 DONE=2
uint8 FAILED=3
uint8 DROPPED=4  # given up after a recall

uint8 POD_UNKNOWN=0    # the robot does not report its lift
uint8 POD_IN_PLACE=1   # not lifted yet, or put back
uint8 POD_CARRIED=2    # in a final report, the robot then waits for an operator
uint8 POD_MISPLACED=3  # set down somewhere else, or not found

std_msgs/Header header
string robot
string task
uint64 ticket
# Free text for operators, such as why the task failed.
string detail
uint8 state
# Where the task's pod is. Not read with DONE.
uint8 pod
