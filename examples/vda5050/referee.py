"""What vehicles have done, from their own 2.x states alone."""

import json
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from opmatsp_ros.traffic.checker import closest_approach


class Deed(NamedTuple):
    time: float
    vehicle: str
    kind: str
    place: tuple[float, float]


class Referee:
    """It reads the states that vehicles.js records in a folder, so a broker that is away hides none."""

    def __init__(self, folder):
        self.states, self.deeds = defaultdict(list), []
        self._folder, self._read, self._finished = folder, defaultdict(int), set()

    def catch_up(self):
        """Returns the new deeds."""
        count = len(self.deeds)
        for path in sorted(self._folder.glob("*.states")):
            with path.open("rb") as file:
                file.seek(self._read[path])
                whole, end, _ = file.read().rpartition(b"\n")
            self._read[path] += len(whole) + len(end)
            for line in whole.splitlines():
                self.hear(path.stem, json.loads(line))
        return self.deeds[count:]

    def latest(self, vehicle):
        self.catch_up()
        return self.states[vehicle][-1]

    def hear(self, vehicle, message):
        last = self.states[vehicle][-1] if self.states[vehicle] else {}
        place = message["agvPosition"]["x"], message["agvPosition"]["y"]
        # A load that comes or goes counts too, as a vehicle may be killed before it has told of the action.
        was_laden, is_laden = bool(last.get("loads")), bool(message.get("loads", last.get("loads")))
        done = [("pick" if is_laden else "drop")] * (was_laden != is_laden)
        for action in message["actionStates"]:
            if action["actionStatus"] == "FINISHED" and action["actionId"] not in self._finished:
                self._finished.add(action["actionId"])
                if (
                    action["actionType"] in ("pick", "drop", "startCharging")
                    and action["actionType"] not in done
                ):
                    done.append(action["actionType"])
        self.deeds += [Deed(message["time"], vehicle, kind, place) for kind in done]
        self.states[vehicle].append(message)

    def carries(self):
        """(vehicle, from, to) for each pick and the drop after it. `to` is None while the pod is carried."""
        self.catch_up()
        found, open_at = [], {}
        for deed in self.deeds:
            if deed.kind == "pick":
                open_at[deed.vehicle] = len(found)
                found.append((deed.vehicle, deed.place, None))
            elif deed.kind == "drop":
                index = open_at.pop(deed.vehicle)
                found[index] = (*found[index][:2], deed.place)
        return found

    def faults(self, tasks):
        """A line for each of these tasks that was not carried once, and for each other carry."""
        left, lines = self.carries(), []
        for task in tasks:
            fitting = (
                each for each in left if each[2] and max(map(math.dist, each[1:], (task.pod, task.end))) < 0.1
            )
            if carry := next(fitting, None):
                left.remove(carry)
            else:
                lines.append(f"the pod of task {task.id} was not carried")
        return lines + [
            f"{vehicle} carried a pod from {start} to {end} for no task" for vehicle, start, end in left
        ]

    def closest(self):
        """Metres between any two centres. A vehicle drives straight from one state to the next."""
        self.catch_up()
        start, paths = min(states[0]["time"] for states in self.states.values()), []
        for states in self.states.values():
            places = {each["time"] - start: each["agvPosition"] for each in states}
            rows = [(time, place["x"], place["y"]) for time, place in places.items()]
            paths.append(np.array([(0.0, *rows[0][1:])] * (rows[0][0] > 0) + rows))
        near = closest_approach(paths)
        return near.distance if near else math.inf
