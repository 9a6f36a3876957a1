"""The solvers by name. This is only a table: `running` imports each when it is first used."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """Where a solver lives, as "module:function" below this package, and what it can do."""

    target: str
    default_time_limit: float | None = 1.0
    """None lets it run to its own end."""
    takes_delay: bool = True
    gives_front: bool = False
    genetic: bool = False
    timed: str = ""
    """Its target for a problem with deadlines or earliest pickups, if it can take one."""


_ILP = Entry("ilp:solve", default_time_limit=None, takes_delay=False)
_GA = Entry("ga:solve", default_time_limit=None, genetic=True)
_FRONT_GA = Entry("ga:solve", default_time_limit=None, genetic=True, gives_front=True)

SOLVERS: dict[str, Entry] = {
    **{
        name: Entry(f"exact.solver:solve_{name}", gives_front=True, timed="timed.runs:solve")
        for name in ("auto", "search")
    },
    "exact": Entry("exact.solver:solve_exact", gives_front=True),
    **dict.fromkeys(("ilp", "ilp-gurobi", "ilp-highs"), _ILP),
    "ga": _FRONT_GA,
    **dict.fromkeys(("ega", "sega", "sga", "studga"), _GA),
    **dict.fromkeys(("awga", "nsga2", "nsga2_archive", "nsga3"), _FRONT_GA),
    "sta": Entry("sta:solve", timed="sta:solve"),
}
SOLVER_NAMES = tuple(SOLVERS)
OURS = ("auto", "search", "exact")
"""Traffic and batteries keep any other solver's routes as they are, so that it can be compared."""
