# A robot's word on one of its tickets. It repeats DONE, FAILED or DROPPED until the ticket leaves its list.

uint8 STARTED=1  # only informative
uint8 DONE=2
uint8 FAILED=3
uint8 DROPPED=4  # given up after a recall

std_msgs/Header header
string robot
string task
uint64 ticket
# Free text for operators, such as why the task failed.
string detail
uint8 state
