"""The fitted constants of the annealing's schedule, by what they steer. `schedule.py` puts them together.

They were fitted on the families of benchmarks/families.py. `python -m benchmarks.tuning` halves, doubles and
removes each in turn, and shows what that does to the objective. Change one only where that gains more than
its standard error, and confirm it with `python -m benchmarks.solvers`, whose seeds are others.

Most are multiplied by a trait of the problem, each from 0 to 1:

- balance: how much the makespan counts
- urgency: how much the delay counts
- shortness: robots per task, but at most a half
- length: balance, times how long the routes are. A constant named _LONG is raised to this power. Those act
  together, and most on a dense grid such as Kiva's: change them as a group, as one alone shows little.
"""

# When routes count as long.

LONG_FROM = 4.0
"""Tasks per robot at which length starts to rise from 0."""
LONG_SPAN = 12.0
"""It reaches 1 this many tasks per robot later."""

# The temperature at the start and at the end, in units of a nearly best leg's extra travel. With few tasks
# per robot, balance takes longer legs, which takes more heat. Long routes balance when cold.

HOT = 0.9
HOT_BALANCE = -0.25
HOT_SHORT = 1.5
HOT_URGENCY = 0.4
HOT_LONG = 0.45
COLD = 0.13
COLD_SHORT = 1.1
COLD_URGENCY = 0.45
COLD_LONG = 0.22
HEAT_MAKESPAN = 0.5
"""The makespan's price of a metre counts this much extra in the unit of temperature."""

# Weight added to travel at the start and at the end, as a share of the makespan's price of a metre. It keeps
# the routes that are not the longest from wasting time that they may need later.

TRAVEL_FIRST = 0.45
TRAVEL_FIRST_LONG = 3.0
TRAVEL_LAST = 0.07
TRAVEL_LAST_LONG = 5.0

# The width of the smoothed makespan: how late a route may run before it pays the full price.

WIDTH_FIRST = 0.012
"""Over shortness to the power WIDTH_POWER, in units of a task's time squared over a poor leg's time."""
WIDTH_POWER = 2.2
WIDTH_LONG = 6.0
WIDTH_LAST = 0.01
"""In units of a poor leg's time."""

# The mix of moves.

UNGUIDED = 0.25
"""The share of proposals that are not chains of cheap legs."""
UNGUIDED_TIME = 0.65
"""Added to that, times the root of balance or urgency."""
UNGUIDED_LONG = 0.45
TRADE = 0.9
"""The share of unguided proposals between two routes that look for the best trade."""
SHARE = 0.2
"""The share of turns that split two short routes afresh."""

# The last part of a run, which cools to nearly zero from the best plan so far.

QUENCH = 0.06
"""Its share of the run."""
QUENCH_LAST = 0.05
"""Its last temperature, as a share of its first, which is the last before it."""
