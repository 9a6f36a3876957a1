"""Real pods, under lost and late messages, restarts, mishaps and operators: none is looked for in vain."""

import random
import re

import pytest
from support.rig import move, pick

from opmatsp_ros.dispatch import Dispatcher, Follower, Journal, PodState, Report, ReportState, TaskState
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Robot

ROBOTS = [Robot(name, (0, 0)) for name in "abc"]


class Warehouse:
    """Pods P and Q are moved by id, S and T picked by place. `at` is a point, a robot, or None."""

    def __init__(self, folder, seed):
        self.folder, self.random = folder, random.Random(seed)
        self.at = {"P": (1, 0), "Q": (2, 0), "S": (3, 5), "T": (4, 5)}
        self.home, self.pod_of = dict(self.at), {}
        self.now, self.network, self.latest, self.lifts, self.journal = 0.0, [], {}, 0, None
        self.followers = {robot.id: self.follower(robot.id) for robot in ROBOTS}
        self.restart_allocator()

    def follower(self, name):
        return Follower(name, self.folder / name, reports_lifts=True)

    def restart_allocator(self):
        if self.journal:
            self.journal.close()
        self.journal = Journal(self.folder / "journal")
        self.journal._db.execute("PRAGMA synchronous = OFF")
        self.dispatcher = Dispatcher(OpenFloor(), self.journal, policy="sta")

    def restart_robot(self):
        name = self.random.choice("abc")
        self.followers[name] = self.follower(name)

    def submit(self):
        pod, name = self.random.choice("PQST"), f"t{len(self.pod_of)}"
        self.pod_of[name], place = pod, self.home[pod]
        task = pick(name, place) if pod in "ST" else move(name, place, 10 + len(self.pod_of), pod_id=pod)
        self.dispatcher.submit([task], self.now)

    def interfere(self):
        """Without a look at the floor, so never in a way that says where a pod is."""
        if busy := [e for e in self.dispatcher.get() if e.state in (TaskState.ASSIGNED, TaskState.STARTED)]:
            task, action = self.random.choice(busy).task, self.random.randrange(3)
            if action:
                self.dispatcher.cancel([task], self.now, force=action == 2)
            else:
                self.dispatcher.requeue([task], self.now)

    def tidy(self):
        """Do as a detail says, once no robot is at work with that pod."""
        for event in self.dispatcher.get(list(self.pod_of)):
            place, pod = re.search(r"put the pod at \((\d+), (\d+)\)", event.detail), self.pod_of[event.task]
            if place and "wait for the robot" not in event.detail and not self.is_wanted(pod):
                self.at[pod] = self.home[pod] = tuple(map(int, place.groups()))
                self.dispatcher.requeue([event.task], self.now)

    def is_wanted(self, pod):
        jobs = (follower.job or follower._interrupted for follower in self.followers.values())
        return any(job and self.pod_of[job.task.id] == pod for job in jobs)

    def work(self, name, mishaps):
        follower = self.followers[name]
        if (job := follower.job) is None:
            follower.begin()
            return
        pod, fails = self.pod_of[job.task.id], self.random.random() < mishaps
        if not follower.carrying and (fails or follower.recalled):
            follower.end(ReportState.FAILED if fails else ReportState.DROPPED)
        elif not follower.carrying:
            assert self.at[pod] == job.task.pod and name not in self.at.values()
            follower.report_pod(PodState.CARRIED)
            self.at[pod], self.lifts = name, self.lifts + 1
        elif fails or follower.recalled:
            ending = self.random.choice(list(PodState)[1:]) if fails else PodState.IN_PLACE
            self.at[pod] = {PodState.IN_PLACE: job.task.pod, PodState.CARRIED: name}.get(ending)
            follower.report_pod(ending)
            follower.end(ReportState.FAILED if fails else ReportState.DROPPED)
        else:
            self.at[pod] = self.home[pod] = job.task.end
            follower.end(ReportState.DONE)

    def second(self, faults):
        self.now += 1
        for robot in ROBOTS:
            self.dispatcher.observe(robot, self.now)
            if self.random.random() > faults:
                self.work(robot.id, faults / 2)
            self.network += self.followers[robot.id].reports(self.now)
        self.latest |= {held.robot: held for held in self.dispatcher.step(self.now).lists}
        messages, self.network = [*self.network, *self.latest.values()], []
        for message in self.random.sample(messages, len(messages)):
            if self.random.random() < faults:
                self.network += [message] * (isinstance(message, Report) and self.random.randrange(3))
            elif isinstance(message, Report):
                self.dispatcher.report(message, self.now)
            else:
                self.followers[message.robot].receive(message)


@pytest.mark.parametrize("seed", range(5))
def test_each_robot_finds_its_pod_and_all_ends_once_the_faults_stop(tmp_path, seed):
    site = Warehouse(tmp_path, seed)
    actions = {
        site.submit: 4,
        site.interfere: 2,
        site.tidy: 2,
        site.restart_robot: 1,
        site.restart_allocator: 0.3,
    }
    for _ in range(200):
        if site.random.random() < 0.5:
            site.random.choices(list(actions), list(actions.values()))[0]()
        site.second(faults=0.3)
    while site.dispatcher.get() and site.now < 1000:
        site.second(faults=0)
        site.tidy()
    assert site.dispatcher.get() == [] and site.lifts > 10
    site.journal.close()
