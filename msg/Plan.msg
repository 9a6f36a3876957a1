# Which robot does which tasks, and how good that is.

std_msgs/Header header
# One for every robot, with or without tasks.
Route[] routes
# Ids of the tasks that no robot may take.
string[] unassigned
# Why, in the same order.
string[] unassigned_reasons
# Metres driven empty.
float64 travel
# Metres driven in all.
float64 sum_of_cost
# Seconds until the last task is finished.
float64 makespan
# Sum over the tasks of priority times finish time.
float64 delay
# Weighted sum of travel, makespan and delay.
float64 objective
# No plan has a lower objective than this.
float64 lower_bound
# (objective - lower_bound) / objective, or zero.
float64 gap
# True only when proven.
bool optimal
# The solver that really ran.
string solver
# Seconds.
float64 solve_time

# Sum over the tasks of priority times the seconds past the deadline. It comes before the objective.
float64 lateness
# Ids of the late tasks, and those seconds in the same order.
string[] late
float64[] late_by
# With batteries, by their start.
Charge[] charges
