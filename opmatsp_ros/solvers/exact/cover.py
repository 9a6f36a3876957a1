"""The cheapest exact cover of the tasks by columns, depth first, within a budget of reduced cost."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints


class Choices(NamedTuple):
    """Columns by rising reduced cost, then each team's size and the reduced cost of an idle robot."""

    tasks: Ints
    team: Ints
    reduced: Floats
    size: Ints
    idle: Floats


class _Stack(NamedTuple):
    """Row d of `fitting` holds the columns that fit beside the d chosen so far."""

    fitting: Ints
    length: Ints
    cursor: Ints
    task: Ints
    open: Ints
    spent: Floats
    chosen: Ints
    best: Ints
    tally: Ints
    share: Floats


def cheapest_cover(choices: Choices, n: int, budget: float, step: float, deadline: Deadline) -> Ints:
    """The columns of the best cover found, or none. Given time it is the cheapest, to within `step`."""
    depth = min(n, int(choices.size.sum())) + 2
    count, cursor, task, remaining, chosen, best = np.full((6, depth), -1)
    fitting = np.empty((depth, len(choices.tasks)), np.int64)
    fitting[0], count[0], remaining[0] = np.arange(len(choices.tasks)), len(choices.tasks), (1 << n) - 1
    stack = _Stack(
        fitting,
        count,
        cursor,
        task,
        remaining,
        np.zeros(depth),
        chosen,
        best,
        np.zeros(n, np.int64),
        np.zeros(n),
    )
    _descend(choices._replace(size=choices.size.copy()), stack, budget, step, deadline.cell)
    return best[best >= 0]  # type: ignore[no-any-return]


@kernel
def _descend(choices: Choices, stack: _Stack, budget: float, step: float, deadline: Floats) -> None:
    depth = 0
    if not _branch(choices, stack, 0, budget):
        return
    while not expired(deadline):
        column = _next_column(choices, stack, depth, budget)
        if column < 0:
            if depth == 0:
                return
            depth -= 1
            choices.size[choices.team[stack.chosen[depth]]] += 1
            continue
        stack.chosen[depth] = column
        choices.size[choices.team[column]] -= 1
        stack.open[depth + 1] = stack.open[depth] & ~choices.tasks[column]
        stack.spent[depth + 1] = stack.spent[depth] + choices.reduced[column]
        if stack.open[depth + 1]:
            _narrow(choices, stack, depth + 1, budget)
            if _branch(choices, stack, depth + 1, budget):
                depth += 1
                continue
        else:
            total = stack.spent[depth + 1]
            for team in range(len(choices.size)):
                total += choices.idle[team] * choices.size[team] if choices.size[team] else 0.0
            if total <= budget:
                budget = total - step
                for level in range(len(stack.best)):
                    stack.best[level] = stack.chosen[level] if level <= depth else -1
        choices.size[choices.team[column]] += 1


@inline
def _next_column(choices: Choices, stack: _Stack, depth: int, budget: float) -> int:
    while stack.cursor[depth] < stack.length[depth]:
        column: int = stack.fitting[depth, stack.cursor[depth]]
        stack.cursor[depth] += 1
        if stack.spent[depth] + choices.reduced[column] > budget:
            break
        if choices.tasks[column] >> stack.task[depth] & 1:
            return column
    return -1


@inline
def _narrow(choices: Choices, stack: _Stack, depth: int, budget: float) -> None:
    count, covered, left = 0, ~stack.open[depth], budget - stack.spent[depth]
    for index in range(stack.length[depth - 1]):
        column = np.uint64(stack.fitting[depth - 1, index])
        if choices.reduced[column] > left:
            break
        if not choices.tasks[column] & covered and choices.size[choices.team[column]]:
            stack.fitting[depth, count] = column
            count += 1
    stack.length[depth] = count


@inline
def _branch(choices: Choices, stack: _Stack, depth: int, budget: float) -> bool:
    """Pick the open task with the fewest columns. False if one has none, or the rest must cost too much."""
    for task in range(len(stack.tally)):
        stack.tally[task], stack.share[task] = 0, np.inf
    for index in range(stack.length[depth]):
        column = stack.fitting[depth, index]
        bits, size = choices.tasks[column], 0
        while bits:
            bits, size = bits & (bits - 1), size + 1
        bits, share = choices.tasks[column], choices.reduced[column] / size
        while bits:
            task = trailing_zeros(bits)
            stack.tally[task], stack.share[task] = stack.tally[task] + 1, min(stack.share[task], share)
            bits &= bits - 1
    least, fewest = stack.spent[depth], 1 << 60
    for task in range(len(stack.tally)):
        if stack.open[depth] >> task & 1:
            least += stack.share[task]
            if stack.tally[task] < fewest:
                fewest, stack.task[depth] = stack.tally[task], task
    stack.cursor[depth] = 0
    return bool(least <= budget)
