"""The dispatcher and real followers, under every order of late, lost and repeated messages and restarts."""

import tempfile
from collections import Counter
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support.rig import move

from opmatsp_ros.dispatch import (
    Dispatcher,
    DispatchSettings,
    Follower,
    Journal,
    Reply,
    Report,
    ReportState,
    TaskList,
    TaskState,
)
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Robot

ROBOTS = [Robot("a", (0, 0), capabilities=["lift"]), Robot("b", (5, 0)), Robot("c", (9, 0))]
NAMES = st.sampled_from([robot.id for robot in ROBOTS])
PICK = st.integers(0, 30)
ENDED = TaskState.DONE, TaskState.FAILED, TaskState.CANCELLED


class Warehouse(RuleBasedStateMachine):
    """`network` holds the lists and reports that are under way. `done` is what physically happened."""

    @initialize(replan=st.booleans(), forcing=st.booleans())
    def open_up(self, replan, forcing):
        self.folder = tempfile.TemporaryDirectory()
        self.settings = DispatchSettings(replan=replan, window=0.5, overdue_grace=5, retries=1)
        self.forcing, self.now, self.silent, self.paused = forcing, 0.0, set(), set()
        self.network, self.latest, self.owners = [], {}, {}
        self.accepted, self.forced, self.cancelled = {}, set(), set()
        self.done, self.failures, self.announced = Counter(), Counter(), Counter()
        self.followers = {robot.id: self.follower(robot.id) for robot in ROBOTS}
        self.journal = None
        self.restart_allocator()
        self.submit([(1, "P", False), (6, "", False), (8, "", False), (3, "P", False)])
        self.run_smoothly()

    def follower(self, name):
        return Follower(name, Path(self.folder.name, name))

    @rule()
    def restart_allocator(self):
        if self.journal:
            self.journal.close()
        self.journal = Journal(Path(self.folder.name, "journal"))
        self.journal._db.execute("PRAGMA synchronous = OFF")  # For speed; the process itself does not die.
        self.dispatcher, self.request = Dispatcher(OpenFloor(), self.journal, self.settings), None
        self.step()

    @rule(name=NAMES)
    def restart_robot(self, name):
        self.followers[name] = self.follower(name)

    @rule(
        tasks=st.lists(
            st.tuples(st.integers(0, 9), st.sampled_from(["", "P", "Q"]), st.booleans()), max_size=3
        )
    )
    def submit(self, tasks):
        for x, pod_id, heavy in tasks:
            task = move(f"t{len(self.accepted)}", x, 9 - x, pod_id=pod_id, needs=["lift"] * heavy)
            if self.dispatcher.submit([task], self.now)[0].state is not TaskState.REJECTED:
                self.accepted[task.id] = task
        self.step()

    @rule(pick=PICK)
    def submit_again(self, pick):
        task = list(self.accepted.values())[pick % len(self.accepted)]
        assert self.dispatcher.submit([task], self.now) == self.dispatcher.get([task.id])

    @rule(pick=PICK, cancel=st.booleans(), force=st.booleans())
    def operate(self, pick, cancel, force):
        task, force = f"t{pick % len(self.accepted)}", force and self.forcing
        (self.dispatcher.cancel if cancel else self.dispatcher.requeue)([task], self.now, force)
        self.cancelled |= {task} if cancel else set()
        self.forced |= {task} if force else set()
        self.step()

    @rule(name=NAMES, fault=st.sampled_from(["silent", "paused"]))
    def toggle(self, name, fault):
        getattr(self, fault).symmetric_difference_update({name})

    @rule(failing=st.booleans())
    def break_or_mend_the_disk(self, failing):
        self.journal._db.execute(f"PRAGMA query_only = {failing}")

    @rule(ticks=st.sampled_from([1, 4, 30]), jump=st.sampled_from([0, 0, -100, 10_000]))
    def let_time_pass(self, ticks, jump):
        self.now += jump
        for _ in range(ticks):
            self.now += 2
            self.step()

    @rule(name=NAMES, fails=st.booleans(), obeys=st.booleans())
    def work(self, name, fails=False, obeys=True):
        follower = self.followers[name]
        if follower.job is None:
            follower.begin()
        elif follower.recalled and obeys:
            follower.end(ReportState.DROPPED)
        else:
            (self.failures if fails else self.done)[follower.job.task.id] += 1
            follower.end(ReportState.FAILED if fails else ReportState.DONE)
        self.network += follower.reports(self.now)

    @precondition(lambda self: self.network)
    @rule(pick=PICK, fate=st.sampled_from(["arrives", "arrives and stays", "is lost"]))
    def carry(self, pick, fate):
        index = pick % len(self.network)
        message = self.network[index] if fate == "arrives and stays" else self.network.pop(index)
        if fate != "is lost":
            self.deliver(message)

    @precondition(lambda self: self.request)
    @rule(kind=st.sampled_from(["valid", "invalid", "none"]), pick=PICK)
    def answer(self, kind, pick):
        robots, routes = self.request.problem.robots, {}
        for number, task in enumerate(self.request.problem.tasks):
            if able := [robot.id for robot in robots if robot.can_do(task)]:
                routes.setdefault(able[(pick + number) % len(able)], []).append(task.id)
        replies = {"valid": [routes], "invalid": [{r.id: list(self.accepted) for r in robots}], "none": []}
        request, self.request = self.request, None
        self.dispatcher.resolve(request, [Reply(routes) for routes in replies[kind]], self.now)
        self.step()

    @rule()
    def run_smoothly(self):
        """One second in which messages arrive, but for the oldest, which is left for `carry`."""
        self.now += 1
        self.step()
        if self.request:
            self.answer("valid", 0)
        messages, self.network = self.network[1:], self.network[:1]
        for message in *messages, *self.latest.values():
            self.deliver(message)
        for name in self.followers:
            self.work(name)

    def deliver(self, message):
        if isinstance(message, Report):
            self.dispatcher.report(message, self.now)
            self.step()
        else:
            self.followers[message.robot].receive(message)

    def step(self):
        for robot in ROBOTS:
            if robot.id not in self.silent:
                self.dispatcher.observe(robot, self.now, paused=robot.id in self.paused)
        output = self.dispatcher.step(self.now)
        self.request = output.request or self.request
        self.announced.update(event.task for event in output.events if event.state is TaskState.DONE)
        for new in output.lists:
            assert new.revision > self.latest.get(new.robot, TaskList("", "", 0)).revision
            self.latest[new.robot] = new
            self.network.append(new)
            for ticket, task in zip(new.tickets, new.tasks, strict=False):
                assert self.owners.setdefault(ticket, (new.robot, task)) == (new.robot, task)
                assert new.robot == "a" or not task.needs

    @invariant()
    def no_task_or_pod_is_with_two_robots_unless_forced(self):
        listed = [task for last in self.dispatcher.lists() for task in last.tasks[: last.committed]]
        doing = [f.job.task for f in self.followers.values() if f.job and f.job.task.id not in self.forced]
        forced_pods = {self.accepted[task].pod_id for task in self.forced}
        for tasks in listed, doing:
            assert len({task.id for task in tasks}) == len(tasks)
            pods = [task.pod_id for task in tasks if task.pod_id and task.pod_id not in forced_pods]
            assert len(set(pods)) == len(pods)

    @invariant()
    def no_task_disappears_or_is_done_twice_or_is_wrongly_called_finished(self):
        for event in self.dispatcher.get(list(self.accepted)):
            assert event.state is not TaskState.REJECTED
            assert self.done[event.task] <= 1 or event.task in self.forced
            assert self.announced[event.task] <= 1
            assert event.state is not TaskState.DONE or self.done[event.task]
            assert event.state is not TaskState.CANCELLED or event.task in self.cancelled
            assert event.state is not TaskState.FAILED or self.failures[event.task] >= 2

    def teardown(self):
        if hasattr(self, "folder"):
            with self.folder:
                self.all_finish_once_the_faults_stop()
                self.journal.close()

    def all_finish_once_the_faults_stop(self):
        self.silent, self.paused = set(), set()
        self.break_or_mend_the_disk(failing=False)
        for _ in range(20 + 10 * len(self.accepted)):
            self.run_smoothly()
            self.no_task_or_pod_is_with_two_robots_unless_forced()
            waiting = self.dispatcher.get()
            # A pod that was left in mid-carry is the one thing that needs a person.
            self.dispatcher.requeue(
                [event.task for event in waiting if "mid-carry" in event.detail], self.now
            )
            if not waiting and not any(last.recalled or last.tasks for last in self.dispatcher.lists()):
                break
        self.no_task_disappears_or_is_done_twice_or_is_wrongly_called_finished()
        for event in self.dispatcher.get(list(self.accepted)):
            assert event.state in ENDED
            assert event.state is TaskState.DONE or not self.done[event.task] or event.task in self.forced


TestWarehouse = Warehouse.TestCase
# Shrinking a failure takes many minutes; add Phase.shrink when there is one to study.
TestWarehouse.settings = settings(max_examples=50, stateful_step_count=50, phases=[Phase.generate])
