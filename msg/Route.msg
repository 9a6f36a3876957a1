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
