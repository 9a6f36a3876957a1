"""The fitted constants of the search with time windows. `annealing.py` and `neighbours.py` put them together.

They were fitted on the families of benchmarks/deadlines.py with the seeds 1 and 2, and on Kiva. Runs differ
by about 2 %, so judge a change on several seeds, and confirm it with that benchmark, whose seed is another.
"""

# The successors that are tried for each node.
CANDIDATES = 14
WAITING = 0.1
"""What a second that the robot would have to wait counts, beside one of driving."""
TOO_LATE = 0.6
"""And one by which it would have to be late."""

# Temperatures, in units of a near successor's cost.
HOT = 1.0
COLD = 0.15
MEND_FIRST = 0.1
MEND_LAST = 1.5
"""Mending heats up, round the late tasks alone, until none is left."""
SETTLE = 0.17
SETTLED = 0.02

# What a second late costs, beside one of driving.
PENALTY_FIRST = 0.04
"""With time warp. It is low, so that routes can first sort themselves by place."""
PENALTY_LAST = 10.0
LATE_FIRST = 0.07
"""Without; fitted with too few robots for deadlines-10x200.json."""
LATE_LAST = 5.0
HARD = 30.0
"""While settling; it grows until no saving is worth any lateness."""
HARDEST = 1e4

# Weight added to travel, as a share of the makespan's price of a metre.
TRAVEL_FIRST = 1.0
TRAVEL_LAST = 0.2

# The width of the smoothed makespan, in units of a near successor's time.
WIDTH_FIRST = 3.0
WIDTH_LAST = 0.05

# How a run is spent.
COOLING = 0.75
MENDING = 0.8
"""At most, of what is then left."""
FOCUS = 0.15
"""The share of the cooling that works round a late task."""
TRIAL = 0.12
"""Of the budget, for each of the two runs that show whether time warp suits."""

# Iterations for each task.
TOO_FEW = 20
"""A run of so few does not heat at all."""
AMPLE = 2_000
"""One of so many starts at the top."""
SHORTEST_RUN = 5_000
RUN_PER_TASK = 1_000
"""Times the number of tasks. Beyond that, heating the best plan again gains more than cooling more slowly."""
PER_SECOND = 6e6
"""Iterations in all, to judge what a time limit allows."""
