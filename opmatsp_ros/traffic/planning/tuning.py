"""The planner's constants, by what they steer. Times are in *steps*: the seconds of a typical link.

`python -m benchmarks.traffic` shows what a change does.
"""

# Stop by stop.

FAILURES = 60
"""Tries in a row that may fail before a draft is given up, and so many more for each robot."""
FAILURES_PER_ROBOT = 4
DRAFTS = 12
"""First drafts that may fail before the planner gives up, and the seconds after which it tries no further."""
PATIENCE = 20.0
SLICE = 16
"""Steps between two clear-outs of the past."""
REBALANCE_SHARE = 0.1
"""Tasks are moved each time that this share of the time left has passed."""
QUICK_TRIES_PER_ROBOT = 50
QUICK_WIDTH = 3.0
"""Added to the rebalancing's width, as paths then end at unequal times."""

# The windows.

LEGS_PER_WINDOW = 1.6
"""The first window's length, in mean legs with a pod. Later passes try others."""
SHORTEST, LONGEST = 24, 200
KEPT_SHARE = 0.2
"""Of a window, before the next."""
TRIES_PER_ROBOT = 20
"""Groups that are worth trying in a window. With time for more, further passes gain more."""
STALL = 1.5
"""Windows for which a robot may come no nearer to its goal before it is pushed through."""
RESCUES = 2
"""Robots that are pushed through in one window."""
HOPELESS = 6
"""Windows after which a stalled robot ends the pass."""

# The groups within a window.

LARGEST_GROUP = 5
EXCHANGES = 0.2
FROM_START = 0.3
HEAT = 0.1
"""The four above are as in `neighbourhoods.Window`."""
SPREAD = 0.5
"""The makespan is smoothed over a share of the time left: this times the share lost to traffic so far."""
SPREAD_RANGE = 0.012, 0.07
LEAST_WIDTH = 0.7
"""Steps that are added to that."""
LEAST_WEIGHT = 1.5
"""Times that share: what any robot's delay costs beside the average, as it is in others' way for longer."""
DRIVING = 0.02
EMPTY_SHARE = 0.3
"""Of a detour, the share that is taken to be driven empty, and so to count as travel."""

# Moving tasks between windows.

MOVES_PER_ROBOT = 20
MOVES_PER_GROUP = 150
BALANCE_WIDTH = 0.15
"""As a share of the width above, and the steps that are added to it."""
LEAST_BALANCE_WIDTH = 0.5
TRAVEL = 0.5
"""The least weight of travel, as a share of the makespan's price of a metre."""
BALANCE_HEAT = 0.3
MOVES_FOR_FULL_HEAT = 300
"""For each open task. With fewer, heat would undo more than it could mend."""

# The passes.

FIRST_PASS_SHARE = 0.8
"""Of the time. The rest goes into planning the end again."""
CHECKPOINTS = (2.5, 4, 8, 16)
"""Windows before the end, from which a later pass may start."""
GROUPS_PER_ITERATION = 0.01
