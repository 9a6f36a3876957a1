# One robot's part of a plan. As an initial route, only robot and tasks are read.

string robot
# Task ids, in order.
string[] tasks
# Metres driven empty.
float64 travel
# Metres driven in all.
float64 sum_of_cost
# Seconds until its last task is finished, or zero if it has none.
float64 finish
# For each task, the name that its pod was given by, and its station or target; "" for none.
# Both are empty if no task of the plan has a name.
string[] pod_names
string[] destination_names
# With traffic or paths: seconds from the start at which each task's pod is reached, and the task is done.
float64[] pickups
float64[] finishes
# And the path, from time 0. Between two points the robot drives straight at one speed; at the last it stays.
float64[] path_t
float64[] path_x
float64[] path_y
