"""A VDA 5050 master between a dispatcher and strict vehicles, behind a broker that the test plays."""

import itertools
import json
import math
import random

from opmatsp_ros.dispatch import Dispatcher, DispatchSettings, Journal
from opmatsp_ros.robot.vda5050.master import Master
from opmatsp_ros.robot.vda5050.settings import FleetSettings, VehicleSettings
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.store import Store
from opmatsp_ros.traffic.control.values import TrafficSettings
from support.graphs import lane_floor
from support.vda_vehicle import StrictVehicle

TICK = 0.1


def ladder(rungs=5, **roles):
    """Two rails along y = 0 and y = 4, with the nodes A0.. and B0.. 4 m apart. All lanes run both ways."""
    nodes = {f"{rail}{i}": (4 * i, y) for rail, y in (("A", 0), ("B", 4)) for i in range(rungs)}
    edges = [f"A{i}=B{i}" for i in range(rungs)] + [
        f"{r}{i}={r}{i + 1}" for r in "AB" for i in range(rungs - 1)
    ]
    return lane_floor(nodes, " ".join(edges), **roles)


class VdaRig:
    """`loss` is the share of MQTT messages that is lost. The other keywords are every vehicle's settings."""

    def __init__(self, folder, floor=None, traffic=False, loss=0.0, seed=0, whole_lanes=True, **settings):
        self.floor, self.folder, self.loss, self._random = (
            floor or ladder(),
            folder,
            loss,
            random.Random(seed),
        )
        self._settings = FleetSettings(VehicleSettings(**settings))
        self._traffic = traffic and TrafficSettings(allowance=0.15, stop_at_nodes=whole_lanes)
        self.now, self.pods, self.vehicles, self.sent, self.warnings = 1000.0, [], {}, [], []
        self.closest, self.is_broker_up, self.reports = math.inf, True, []
        self.mail, self._releases, self._stores = [], {}, []
        self.restart_allocator()
        self.restart_master()

    def add(self, serial, position, **traits):
        self.vehicles[serial] = StrictVehicle(serial, position, self.pods, **traits)
        self.connect(self.vehicles[serial], "ONLINE")
        return self.vehicles[serial]

    def restart_allocator(self):
        for store in self._stores:
            store.close()
        self._stores = Journal(self.folder / "journal"), Store(self.folder / "traffic")
        self.dispatcher = Dispatcher(
            self.floor, self._stores[0], DispatchSettings(avoid_time=1), policy="sta"
        )
        self.control = self._traffic and TrafficControl(self.floor, self._traffic, (), self._stores[1])

    def restart_master(self):
        self.master = Master(self.floor, self._settings, self.folder, self._post, self.warnings.append)
        if self._traffic:
            self.master.use_traffic(self.now)
        for vehicle in self.vehicles.values():
            self.connect(vehicle, "ONLINE" if vehicle.is_on else "CONNECTIONBROKEN")

    def connect(self, vehicle, state):
        self.tell(vehicle, "connection", {"version": vehicle.version, "connectionState": state})

    def kill(self, vehicle):
        vehicle.is_on = False
        self.connect(vehicle, "CONNECTIONBROKEN")

    def revive(self, vehicle):
        vehicle.restart()
        vehicle.is_on = True
        self.connect(vehicle, "ONLINE")

    def tell(self, vehicle, kind, message):
        if self.is_broker_up:
            self.master.hear(
                f"{vehicle.topic}/{kind}", json.dumps(message).encode(), kind == "connection", self.now
            )

    def step(self):
        now = self.now = self.now + TICK
        mail, self.mail = self.mail, []
        for topic, message in mail:
            *_, serial, kind = topic.split("/")
            if self.vehicles[serial].is_on:
                self.vehicles[serial].take(kind, message)
        for vehicle in self.vehicles.values():
            if vehicle.is_on and (state := vehicle.advance(TICK)) and self._random.random() >= self.loss:
                self.tell(vehicle, "state", state)
        for one, other in itertools.combinations(self.vehicles.values(), 2):
            self.closest = min(self.closest, math.dist(one.position, other.position))
        if not self.is_broker_up:
            self.master.lose_broker()
        self.master.step(now)
        self._allocate(now)

    def wait(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.step()

    def until(self, condition, within=400):
        for _ in range(round(within / TICK)):
            if condition():
                return
            self.step()
        raise AssertionError(f"not in {within} s: {self.dispatcher.get()} {self.warnings[-5:]}")

    def submit(self, *tasks):
        """Each has a pod where it says."""
        self.pods += {task.pod for task in tasks}
        self.dispatcher.submit(tasks, self.now)

    def finish(self, within=400):
        self.until(
            lambda: all(event.task.startswith(("charge", "park")) for event in self.dispatcher.get()), within
        )

    def event(self, task):
        return self.dispatcher.get([task])[0]

    def cause(self, serial):
        return self.dispatcher.status().robot_causes.get(serial, "")

    def orders(self):
        return [message for topic, message in self.sent if topic.endswith("/order")]

    def instant_actions(self):
        return [a["actionType"] for _, message in self.sent for a in message.get("actions", ())]

    def has_released(self, kind):
        return any(a["actionType"] == kind for o in self.orders() for n in o["nodes"] for a in n["actions"])

    def _post(self, topic, message):
        self.sent.append((topic, message := json.loads(json.dumps(message, allow_nan=False))))
        if self.is_broker_up and self._random.random() >= self.loss:
            self.mail.append((topic, message))

    def _allocate(self, now):
        dispatcher, control, vehicles = self.dispatcher, self.control, self.master.vehicles
        for name, vehicle in vehicles.items():
            if seen := vehicle.sighting():
                dispatcher.observe(seen.robot, now, seen.is_held, seen.features, seen.cause)
                if control:
                    control.see(name, seen.robot.position, seen.robot.speed, now)
            for report in vehicle.follower.reports(now):
                self.reports.append(report)
                dispatcher.report(report, now)
            if progress := vehicle.progress(now):
                control.hear(progress, now)
        if control:
            output = control.step(now)
            self._releases |= {release.robot: release for release in output.releases}
            if output.view:
                dispatcher.note_traffic(output.view, now)
        dispatcher.step(now)
        for task_list in dispatcher.lists():
            if vehicle := vehicles.get(task_list.robot):
                vehicle.work.receive(task_list)
                if release := self._releases.get(task_list.robot):
                    vehicle.receive_release(release)
