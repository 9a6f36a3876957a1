from rich.console import Console

from opmatsp_ros.dispatch import Event, Report, ReportState, TaskState
from opmatsp_ros.gazebo.outcome import Figures, Outcome
from opmatsp_ros.gazebo.playback import STALL, Playback
from opmatsp_ros.gazebo.summary import summary
from opmatsp_ros.model import Problem, Robot, Task

ROBOTS = [Robot("a", (0, 0), speed=2, ready_in=1), Robot("[bold]b", (10, 0))]
FIRST = Task("first", "move", (4, 0), target=(4, 6), pod_id="P", handling_time=3)
SECOND = Task("second", "pick", (4, 0), station=(4, 8), pod_id="P")
LATE = Task("late", "move", (4, 6), target=(4, 8), release=50)


def playing(*tasks):
    playback = Playback(Problem(ROBOTS, tasks))
    playback.release(0)
    return playback


def do(playback, robot, task, ticket, now):
    playback.hear(Report(robot, task, ticket, ReportState.DONE), now)
    playback.note(Event(task, TaskState.DONE, robot))


def test_each_task_is_released_once_and_not_early():
    playback = Playback(Problem(ROBOTS, [LATE, FIRST]))
    assert [playback.release(now) for now in (-1, 0, 49, 50, 51)] == [[], [FIRST], [], [LATE], []]


def test_planned_figures_follow_the_routes_driven_with_waits_for_releases_and_pods():
    playback = playing(FIRST, SECOND, LATE)
    for position in [(0, 0), (3, 4), (3, 10)]:
        playback.observe("a", position, 1)
    do(playback, "a", "first", 1, 11)
    do(playback, "[bold]b", "second", 2, 30)
    assert not playback.finished
    playback.release(50)
    do(playback, "a", "late", 3, 53)
    outcome = Outcome.of(playback, "sta")
    assert playback.finished and outcome.routes == {"a": ["first", "late"], "[bold]b": ["second"]}
    # a is done with the pod at 1 + (4 + 6) / 2 + 3 = 9 s. Then b drives 12 m to it, and 4 m with it.
    assert outcome.robots == {"a": Figures(12, 11, 51, 53, 0), "[bold]b": Figures(16, 0, 25, 30, 0)}
    assert outcome.fleet == Figures(28, 11, 51, 53, 0)


def test_a_run_that_is_cut_short_compares_only_the_metres_of_finished_tasks():
    playback = playing(FIRST, SECOND)
    for position in [(0, 0), (4, 0), (4, 6)]:
        playback.observe("a", position, 1)
    do(playback, "a", "first", 1, 9)
    playback.observe("a", (4, 7.5), 10)
    for position in [(10, 0), (7, 0)]:
        playback.observe("[bold]b", position, 10)
    outcome = Outcome.of(playback, "sta")
    assert outcome.fleet == Figures(10, 10, 9, 9, other_distance=1.5 + 3)
    assert list(outcome.unfinished) == ["second"]


def test_a_repeated_report_counts_once_but_a_second_ticket_is_a_task_done_twice():
    playback = playing(FIRST)
    do(playback, "a", "first", 1, 10)
    do(playback, "a", "first", 1, 11)
    assert (playback.repeated(), Outcome.of(playback, "sta").fleet.real_time) == ([], 10)
    do(playback, "[bold]b", "first", 2, 12)
    assert Outcome.of(playback, "sta").repeated == ["first"]


def test_tasks_that_fail_or_fit_no_robot_end_the_run_and_are_named():
    playback = playing(FIRST, Task("cold", "move", (0, 0), target=(1, 1), needs=["freezer"]))
    playback.note(Event("first", TaskState.FAILED, "a", "stuck"))
    playback.note(Event("first", TaskState.QUEUED))
    assert playback.finished
    console = Console(width=110, record=True)
    console.print(summary(Outcome.of(playback, "sta")))
    text = console.export_text()
    assert "'first' was not done: failed: stuck" in text and "freezer" in text and "[bold]b" in text


def test_a_run_has_stalled_only_when_nothing_moves_for_longer_than_any_handling():
    playback = playing(FIRST)
    playback.observe("a", (0, 0), 0)
    playback.observe("a", (1, 0), 100)
    playback.observe("a", (1.001, 0), 150)
    assert not playback.stalled(100 + STALL + 2)
    assert playback.stalled(100 + STALL + 4)


def test_the_closest_approach_is_the_least_between_any_two_true_poses():
    playback = playing()
    for robot, x in ("a", 0), ("[bold]b", 10), ("a", 8.5), ("[bold]b", 12):
        playback.observe(robot, (x, 0), 1)
    assert Outcome.of(playback, "sta").closest_approach == 1.5
