"""Which robot may take which task, and the cause where there is none."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from opmatsp_ros.floor import reach
from opmatsp_ros.floor.base import Bools, Ints, Point, points
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.model.problem import Kind, Problem


def unfit_robots(problem: Problem) -> dict[str, str]:
    """Robot id -> why it may take none of the tasks. With no tasks, only where it stands can be a cause."""
    return Eligibility(problem).unfit_robots()


class Eligibility:
    """`robot_class`, `task_class` and `fits` are as in `Costs`, but for all of the problem's tasks."""

    def __init__(self, problem: Problem) -> None:
        self._floor, self._robots, self._tasks = floor, robots, tasks = (
            problem.floor,
            problem.robots,
            problem.tasks,
        )
        self.starts = points(robot.position for robot in robots)
        self.pods = points(task.pod for task in tasks)
        self.destinations = points(task.destination for task in tasks)
        self.moves = np.array([task.kind is Kind.MOVE for task in tasks], dtype=np.bool_)
        at, region = (
            floor.regions(self.starts),
            reach.task_regions(floor, self.pods, self.destinations, self.moves),
        )
        needs = [task.needs for task in tasks]
        needed = frozenset().union(*set(needs))
        useful = [needed.intersection(robot.capabilities) for robot in robots]
        excluded = [problem.exclusions.get(task.id, ()) for task in tasks]
        # A robot that any task excludes is a class of its own.
        singled_out = frozenset().union(*problem.exclusions.values())
        names = [robot.id if robot.id in singled_out else None for robot in robots]
        self.robot_class, self._first_robots = _classify(zip(at.tolist(), useful, names, strict=True))
        self.task_class, self._first_tasks = _classify(zip(region.tolist(), needs, excluded, strict=True))
        # From here on, rows and columns are classes.
        self._at, self._region = at[self._first_robots], region[self._first_tasks]
        self._needs = [frozenset(needs[t]) for t in self._first_tasks]
        self._capable = _capable([useful[r] for r in self._first_robots], self._needs)
        # Only a robot with no work in its own region leaves it, as it may never get back.
        self._at = np.where(self._fits_where_it_is().any(axis=1), self._at, reach.onward(floor, self._at))
        self.fits = self._fits_where_it_is()
        self._able = self.fits.copy() if singled_out else self.fits
        """`fits`, but for the exclusions."""
        row = {names[r]: c for c, r in enumerate(self._first_robots)}
        for column, t in enumerate(self._first_tasks if singled_out else ()):
            self.fits[[row[robot] for robot in excluded[t] if robot in row], column] = False

    def unassigned(self) -> dict[str, str]:
        """Task id -> why no robot may take it."""
        left = self.fits.sum(axis=0) == 0
        shared = {c: self._no_robot(c) for c in np.flatnonzero(left & (self._region >= 0)).tolist()}
        return {
            self._tasks[t].id: shared.get(int(self.task_class[t])) or self._no_way(t)
            for t in np.flatnonzero(left[self.task_class]).tolist()
        }

    def unfit_robots(self) -> dict[str, str]:
        unfit = self.fits.sum(axis=1) == 0
        common: dict[int, frozenset[str]] = {}
        for region, needs in zip(self._region.tolist(), self._needs, strict=True):
            common[region] = common.get(region, needs) & needs
        causes = {}
        for r in np.flatnonzero(unfit[self.robot_class]).tolist():
            robot, at = self._robots[r], int(self._at[self.robot_class[r]])
            if at < 0:
                causes[robot.id] = f"its position {self._misplaced(robot.position)}"
            elif self._able[self.robot_class[r]].any():
                causes[robot.id] = "it is excluded from every task that it could do"
            elif at in common:
                causes[robot.id] = self._lack(at, common[at], robot.capabilities)
            elif elsewhere := [region for region in common if region >= 0]:
                which = "every task that could be done" if -1 in common else "every task"
                causes[robot.id] = (
                    f"it is walled off from {which}{reach.barrier(self._floor, [at], elsewhere)}"
                )
            elif common:
                causes[robot.id] = "every task has a point that cannot be reached"
        return causes

    def _fits_where_it_is(self) -> Bools:
        fits: Bools = self._capable & (self._at[:, None] == self._region) & (self._region >= 0)
        return fits

    def _lack(self, at: int, common: frozenset[str], capabilities: Collection[str]) -> str:
        here = self._region == at
        which = "task" if here.all() else "task within its reach"
        if missing := common.difference(capabilities):
            return f"it lacks what every {which} needs: {_names(missing)}"
        example = self._needs[here.argmax()].difference(capabilities)
        return f"it lacks something that each {which} needs, such as {_names(example)}"

    def _no_way(self, t: int) -> str:
        """Why no robot could ever do this task."""
        task, move = self._tasks[t], bool(self.moves[t])
        pod_at, destination_at = self._floor.regions(points([task.pod, task.destination]))
        if pod_at < 0:
            return f"its pod {self._misplaced(task.pod)}"
        if destination_at < 0:
            return f"its {'target' if move else 'station'} {self._misplaced(task.destination)}"
        return reach.no_way(self._floor, task.pod, task.destination, move)

    def _no_robot(self, task_class: int) -> str:
        """Why none of these robots may take the tasks of a class that another robot could."""
        if not self._robots:
            return "there is no robot"
        if self._able[:, task_class].any():
            return "every robot that could do it is excluded"
        needs, capable = _names(self._needs[task_class]), np.flatnonzero(self._capable[:, task_class])
        if not len(capable):
            return f"no robot has all that it needs: {needs}"
        reason = f"no robot with {needs} can reach its pod" if needs else "no robot can reach its pod"
        at, causes = self._at[capable], []
        if reach.one_way(self._floor) and at.max() >= 0:
            reason += " and return"
        if at.max() >= 0:
            barrier = reach.barrier(self._floor, [int(self._region[task_class])], at[at >= 0].tolist())
            causes.append(f"it is walled off{barrier}")
        if at.min() < 0:
            robot = self._robots[self._first_robots[capable[at.argmin()]]]
            causes.append(f"robot {robot.id!r} {self._misplaced(robot.position)}")
        return f"{reason}: {', and '.join(causes)}"

    def _misplaced(self, point: Point) -> str:
        return f"at {describe(point)} {self._floor.explain(point)}"


def _names(names: Iterable[str]) -> str:
    return first_few(sorted(names))


def _classify(keys: Iterable[object]) -> tuple[Ints, list[int]]:
    """Number the distinct keys. Return each key's number, and where each number first occurs."""
    firsts: dict[object, int] = {}
    labels = [firsts.setdefault(key, index) for index, key in enumerate(keys)]
    order = list(firsts.values())
    return np.searchsorted(order, labels).astype(np.int64), order


def _capable(capabilities: Sequence[frozenset[str]], needs: Sequence[frozenset[str]]) -> Bools:
    """Which row has all that a column needs. A set of rows is the bits of an integer, for speed."""
    holders: dict[str, int] = {}
    for row, names in enumerate(capabilities):
        for name in names:
            holders[name] = holders.get(name, 0) | 1 << row
    size, packed = len(capabilities) // 8 + 1, bytearray()
    for names in needs:
        rows = (1 << len(capabilities)) - 1
        for name in names:
            rows &= holders.get(name, 0)
        packed += rows.to_bytes(size, "little")
    columns = np.frombuffer(packed, np.uint8).reshape(len(needs), size)
    return np.unpackbits(columns, axis=1, count=len(capabilities), bitorder="little").view(np.bool_).T
