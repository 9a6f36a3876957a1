"""The real server over a real dispatcher, with no ROS between them. nodes/web has the tests with it."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.http_client import Http
from support.rig import Rig

from opmatsp_ros.dispatch.explain.rows import robot_rows
from opmatsp_ros.errors import UnansweredError
from opmatsp_ros.model import Location, Robot
from opmatsp_ros.web.http.access import Access
from opmatsp_ros.web.http.server import Server
from opmatsp_ros.web.link import Link
from opmatsp_ros.web.mirror import Mirror


class Local:
    def __init__(self):
        robots = Robot('r"1\n', (0, 0), battery=0.5, range=1e4, charge_time=9), Robot("r2", (9, 9))
        self.rig = Rig(*robots, policy="sta", locations=[Location("PACK", (0, 4))])
        self.changes, self.is_away = self.rig.dispatcher._changes(), False

    def refusal(self, task):
        return ""

    def submit(self, tasks):
        return self.rig.submit(*tasks)

    def cancel(self, ids, force):
        return self.rig.cancel(*ids, force=force)

    def requeue(self, ids, force):
        return self.rig.requeue(*ids, force=force)

    def overview(self, cursor="", ids=()):
        if self.is_away:
            raise UnansweredError("no allocator")
        if ids:
            return {"tasks": self.changes.rows_of(self.rig.dispatcher.get(ids))}
        self.changes.note(self.rig.events, time.monotonic())
        self.rig.events.clear()
        fleet = {"now": self.rig.now, "clearance": None, "robots": robot_rows(self.changes.state, {})}
        rest = {"epoch": "e", "floor": "manhattan", "fleet": fleet, "figures": {}, "attention": []}
        return json.loads(json.dumps(self.changes.since(cursor, time.monotonic()) | rest))


class OnOneThread:
    """As SQLite demands."""

    def __init__(self, pool):
        self.pool, self.local = pool, pool.submit(Local).result()

    def __getattr__(self, name):
        return lambda *given, **named: self.pool.submit(getattr(self.local, name), *given, **named).result()


@pytest.fixture
def serve():
    servers = []

    def start(**access):
        allocator, opened = OnOneThread(pool), Access.open("127.0.0.1", 0, **access)
        servers.append(Server(opened, Link(allocator, allocator, Mirror("manhattan")), {}))
        http = Http(opened.url)
        http.allocator = allocator.local
        return http

    with ThreadPoolExecutor(1) as pool:
        yield start
        for server in servers:
            server.stop()


@pytest.fixture
def http(serve):
    client = serve()
    client.get("/api/tasks")
    return client
