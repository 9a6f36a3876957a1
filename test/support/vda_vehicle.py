"""A vehicle that keeps to the text of VDA 5050 2.1 or 3.0, on simulated time."""

import math

_ENDED = "FINISHED", "FAILED"
_IN_3 = {
    "validationError": "VALIDATION_FAILURE",
    "orderError": "INVALID_ORDER_ACTION",
    "orderUpdateError": "OTHER_ORDER_ACTIVE",
    "noRouteError": "START_NODE_OUT_OF_RANGE",
}


class StrictVehicle:
    """`pods` lists the places that have one, for all vehicles. It drives on after a failed action.

    A test may override fields of its state with `report`, and put types of action into `refuses`, `fails`,
    `hangs` or `ignores`.
    """

    def __init__(self, serial, position, pods, version="2.1.0", senses=True, map_id="map", battery=90.0):
        self.serial, self.position, self.version, self.map_id = serial, tuple(position), version, map_id
        self.is_3, self.pods, self.senses = version.startswith("3"), pods, senses
        self.topic = f"{'vda5050/v3' if self.is_3 else 'uagv/v2'}/acme/{serial}"
        self.speed, self.battery, self.is_laden, self.tolerance = 1.0, battery, False, 0.0
        self.reported, self.refuses, self.fails, self.hangs, self.ignores = {}, set(), set(), set(), set()
        self.deeds, self.rejections, self.is_on = [], [], True
        self.restart()

    def restart(self):
        """It keeps its place, its load and its charge."""
        self.clear()
        self._order, self._last, self._actions, self._instant = ("", 0), ("", 0), {}, {}
        self._errors, self._header, self.is_charging, self._silent_for = [], 0, False, math.inf

    def clear(self):
        self._nodes, self._due, self._busy_for, self._stitch = [], [], 0.0, None
        for action in getattr(self, "_actions", {}).values():
            action["actionStatus"] = action["actionStatus"] if action["actionStatus"] in _ENDED else "FAILED"
        self._silent_for = math.inf

    def forget_if_idle(self):
        if self._order[0] and not (self._nodes or self._due):
            self._order, self._silent_for = ("", 0), math.inf

    def take(self, kind, message):
        if kind == "instantActions":
            for action in message["actions"]:
                self._do_instant(action)
        elif (message["orderId"], message["orderUpdateId"]) != self._order and kind not in self.ignores:
            if fault := self._fault(message):
                self.rejections.append(fault)
                references = [
                    {"referenceKey": key, "referenceValue": str(message[key])}
                    for key in ("orderId", "orderUpdateId")
                ]
                kind = _IN_3[fault] if self.is_3 else fault
                self._errors.append(
                    {"errorType": kind, "errorLevel": "WARNING", "errorReferences": references}
                )
            else:
                self._accept(message)
            self._silent_for = math.inf

    def advance(self, seconds):
        """Returns its state, after an event or 30 s."""
        self._silent_for += seconds
        if self.is_charging:
            self.battery = min(self.battery + seconds, 100.0)
        if not self._is_stopped():
            (self._act if self._due else self._drive)(seconds)
        if self._silent_for < 30:
            return None
        self._silent_for, self._header = 0.0, self._header + 1
        return self._state() | self.reported

    def report(self, **fields):
        self.reported, self._silent_for = fields, math.inf

    def _is_stopped(self):
        return self.reported.get("paused") or self.reported.get("operatingMode", "AUTOMATIC") != "AUTOMATIC"

    def _fault(self, order):
        first, nodes = order["nodes"][0], order["nodes"]
        assert [node["sequenceId"] - first["sequenceId"] for node in nodes] == list(
            range(0, 2 * len(nodes), 2)
        )
        assert [edge["released"] for edge in order["edges"]] == [node["released"] for node in nodes[1:]]
        if self.is_charging or any(
            a["actionType"] in self.refuses for node in nodes for a in node["actions"]
        ):
            return "orderError"
        if order["orderId"] == self._order[0]:
            return (
                ""
                if first == self._stitch and order["orderUpdateId"] > self._order[1]
                else "orderUpdateError"
            )
        if self._nodes or self._due or (self.is_3 and order["orderUpdateId"]):
            return "orderUpdateError"
        deviation = first["nodePosition"].get("allowedDeviationXY", 0.03)
        gap = math.dist(self.position, _point(first))
        return "noRouteError" if gap > (deviation["a"] if isinstance(deviation, dict) else deviation) else ""

    def _accept(self, order):
        is_new, nodes = order["orderId"] != self._order[0], order["nodes"]
        self._order, self._errors = (order["orderId"], order["orderUpdateId"]), []
        self._nodes = [node for node in self._nodes if node["released"]] + nodes[1:]
        self._stitch = [node for node in nodes if node["released"]][-1]
        self._actions = {} if is_new else self._actions
        for action in (a for node in nodes[not is_new :] if node["released"] for a in node["actions"]):
            assert action["actionId"] not in self._actions
            self._actions[action["actionId"]] = _listed(action, "WAITING")
        if is_new:
            self._pass(nodes[0])

    def _pass(self, node):
        self._last, self._silent_for = (node["nodeId"], node["sequenceId"]), math.inf
        self._due = [self._actions[action["actionId"]] for action in node["actions"]]

    def _drive(self, seconds):
        if not (self._nodes and self._nodes[0]["released"]) or "drive" in self.hangs:
            return
        goal = _point(self._nodes[0])
        gap = math.dist(self.position, goal)
        step = min(self.speed * seconds, max(gap - self.tolerance, 0))
        self.position = tuple(
            a + (b - a) * step / (gap or 1) for a, b in zip(self.position, goal, strict=True)
        )
        self.battery -= step / 10
        if gap - step <= self.tolerance + 1e-9:
            self.position = self.position if self.tolerance else goal
            self._pass(self._nodes.pop(0))

    def _act(self, seconds):
        action = self._due[0]
        kind, self._busy_for = action["actionType"], self._busy_for + seconds
        if action["actionStatus"] == "WAITING":
            action["actionStatus"], self._silent_for = "RUNNING", math.inf
        elif self._busy_for >= 1 and kind not in self.hangs:
            action["actionStatus"] = "FINISHED" if kind not in self.fails and self._do(kind) else "FAILED"
            self._due, self._busy_for, self._silent_for = self._due[1:], 0.0, math.inf

    def _do(self, kind):
        place = tuple(round(axis) for axis in self.position)
        self.deeds.append((kind, place))
        if kind == "pick" and not self.is_laden and place in self.pods:
            self.pods.remove(place)
        elif kind == "drop" and self.is_laden:
            self.pods.append(place)
        elif kind in ("pick", "drop"):
            return False
        self.is_laden = {"pick": True, "drop": False}.get(kind, self.is_laden)
        self.is_charging |= kind == "startCharging"
        return True

    def _do_instant(self, action):
        if (kind := action["actionType"]) in self.ignores:
            return
        if kind == "cancelOrder":
            self.clear()
        elif kind == "clearInstantActions":
            self._instant.clear()
        self.is_charging &= kind != "stopCharging"
        self._instant[action["actionId"]], self._silent_for = _listed(action, "FINISHED"), math.inf
        if not self.is_3 and len(self._instant) > 5:
            del self._instant[next(iter(self._instant))]

    def _state(self):
        (x, y), actions, instant = (
            self.position,
            [*map(dict, self._actions.values())],
            [*self._instant.values()],
        )
        pose = {"x": x, "y": y, "theta": 0.0, "mapId": self.map_id}
        state = {
            "headerId": self._header,
            "timestamp": "2030-01-01T00:00:00.00Z",
            "version": self.version,
            "manufacturer": "acme",
            "serialNumber": self.serial,
            "orderId": self._order[0],
            "orderUpdateId": self._order[1],
            "lastNodeId": self._last[0],
            "lastNodeSequenceId": self._last[1],
            "nodeStates": [
                {key: node[key] for key in ("nodeId", "sequenceId", "released")} for node in self._nodes
            ],
            "edgeStates": [],
            "driving": bool(
                self._nodes and self._nodes[0]["released"] and not self._due and not self._is_stopped()
            ),
            "operatingMode": "AUTOMATIC",
            "errors": self._errors[:],
        } | ({"loads": [{}] * self.is_laden} if self.senses else {})
        if self.is_3:
            return state | {
                "actionStates": actions,
                "instantActionStates": instant,
                "mobileRobotPosition": pose | {"localized": True},
                "powerSupply": {
                    "stateOfCharge": self.battery,
                    "charging": self.is_charging,
                    "range": 10 * self.battery,
                },
                "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
            }
        return state | {
            "actionStates": actions + instant,
            "agvPosition": pose | {"positionInitialized": True},
            "batteryState": {
                "batteryCharge": self.battery,
                "charging": self.is_charging,
                "reach": 10 * self.battery,
            },
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }


def _point(node):
    return node["nodePosition"]["x"], node["nodePosition"]["y"]


def _listed(action, status):
    return {"actionId": action["actionId"], "actionType": action["actionType"], "actionStatus": status}
