"""The page in Chromium with a small fleet and a large one, and beside readers that have stalled.

python -m benchmarks.web [--seconds 20] [--picture FILE]

Run it in `scripts/shell`, on a machine that does nothing else.
"""

import argparse
import itertools
import json
import math
import os
import random
import shutil
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.request import urlopen

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.reporting import machine, publish, table
from benchmarks.soak_probe import Probe, Usage
from opmatsp_ros import msg
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.demo.processes import PrivateZone

SIZES = (20, 400), (500, 10_000)
STALLED = 50
FRAMES = """([seconds, pans]) => new Promise(done => {
    const [times, site] = [[], document.querySelector(".surface")];
    requestAnimationFrame(function note(time) {
        times.push(time);
        const key = times.length % 2 ? "ArrowLeft" : "ArrowRight";
        if (pans) site.dispatchEvent(new KeyboardEvent("keydown", { key }));
        time - times[0] < 1000 * seconds ? requestAnimationFrame(note) : done(times);
    });
})"""


class Site:
    """Robots that circle and report twice a second, and a client that replaces 20 tasks a second."""

    def __init__(self, stack, zone, probe, folder, robots, tasks):
        side = math.isqrt(tasks)
        self._racks = [f"R{i}" for i in range(tasks)]
        rows = (f"R{i},{1.5 * (i % side)},{i // side},storage\n" for i in range(tasks))
        (locations := folder / "locations.csv").write_text("name,x,y,role\n" + "".join(rows))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, self.latencies, self._stop = f"http://127.0.0.1:{self.port}/", [], threading.Event()
        allocator = {"journal": folder / f"journal{robots}", "policy": "sta", "queue_limit": 2 * tasks}
        allocator |= {"overdue_grace": 1e6, "robot_timeout": 60.0}
        self.nodes = {
            name: stack.enter_context(zone.running(name, own | {"locations": locations}))
            for name, own in (("allocator", allocator), ("web", {"port": self.port}))
        }
        self._publisher = probe.node.create_publisher(msg.FleetState, "fleet_state", qos.FLEET_STATE)
        self._rng, self._ids = random.Random(0), itertools.count()
        probe.until(self._is_up)
        self._submit(tasks)
        for work in (lambda: self._drive(robots, side)), lambda: self._replace_tasks(tasks):
            (thread := threading.Thread(target=work)).start()
            stack.callback(thread.join)
        stack.callback(self._stop.set)

    def call(self, path, body=None):
        with urlopen(f"{self.url}api/{path}", body and json.dumps(body).encode()) as response:
            return json.load(response)

    def _is_up(self):
        with suppress(OSError):
            return self.call("robots")

    def _submit(self, count):
        ends = ((self._rng.choice(self._racks), self._rng.choice(self._racks)) for _ in range(count))
        tasks = [{"id": f"t{next(self._ids)}", "kind": "move", "pod": a, "target": b} for a, b in ends]
        return [event["task"] for event in self.call("tasks", {"tasks": tasks})["events"]]

    def _replace_tasks(self, count):
        ids = [f"t{count - 1 - i}" for i in range(20)]
        while not self._stop.wait(1):
            started = time.monotonic()
            old, ids = ids, self._submit(20)
            self.latencies.append(time.monotonic() - started)
            self.call("tasks/cancel", {"ids": old})

    def _drive(self, count, side):
        fields = {"battery": 0.7, "range": 1e6, "charge_time": 100.0}
        message = msg.FleetState(robots=[msg.RobotState(id=f"r{i}", **fields) for i in range(count)])
        centres = np.random.default_rng(0).uniform(3, (1.5 * side - 3, side - 3), (count, 2)).tolist()
        while not self._stop.wait(0.5):
            for turn, (robot, (x, y)) in enumerate(zip(message.robots, centres, strict=True)):
                angle, position = time.monotonic() / 3 + turn, robot.pose.position
                position.x, position.y = x + 3 * math.cos(angle), y + 3 * math.sin(angle)
            self._publisher.publish(message)


@contextmanager
def stalled_readers(site):
    """They ask for the event stream, or again and again for everything, and never read."""
    with ExitStack() as stack:
        for number in range(STALLED):
            reader = stack.enter_context(socket.socket())
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            reader.connect(("127.0.0.1", site.port))
            reader.sendall(
                f"GET /api/{('events', 'view')[number % 2]} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 9
            )
        time.sleep(5)
        yield


def watch(page, site, seconds):
    tools, views = page.context.new_cdp_session(page), "performance.getEntriesByType('resource').length"
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy():
        return next(
            m["value"] for m in tools.send("Performance.getMetrics")["metrics"] if m["name"] == "TaskDuration"
        )

    page.evaluate("performance.setResourceTimingBufferSize(1e5); performance.clearResourceTimings()")
    usage, before = {name: Usage(node.pid) for name, node in site.nodes.items()}, busy()
    site.latencies.clear()
    gaps = np.diff(page.evaluate(FRAMES, [seconds, False]))
    return {
        "Frames a second": len(gaps) / seconds,
        "Between frames, 99th percentile (ms)": np.percentile(gaps, 99),
        "The page's own work for a frame (ms)": 1000 * (busy() - before) / len(gaps),
        "Updates a second": page.evaluate(views) / seconds,
        "Submitting 20 tasks, median (ms)": 1000 * np.median(site.latencies),
        "Web node (% of a core)": 100 * usage["web"].share_of_core(),
        "Web node (MB)": usage["web"].megabytes(),
        "Allocator (% of a core)": 100 * usage["allocator"].share_of_core(),
        "Frames a second while panning": len(page.evaluate(FRAMES, [3, True])) / 3,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--picture", help="a screenshot of the large fleet")
    arguments, columns = parser.parse_args(), []
    with tempfile.TemporaryDirectory(prefix="opmatsp-web-") as name, sync_playwright() as playwright:
        zone = PrivateZone(Path(name))
        os.environ.update(zone.environment)
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        with Probe(zone.namespace) as probe:
            for size in SIZES:
                with ExitStack() as stack:
                    site = Site(stack, zone, probe, Path(name), *size)
                    page = stack.enter_context(browser.new_page(viewport={"width": 1440, "height": 900}))
                    page.goto(site.url)
                    page.get_by_text(f"{size[0]} robots").wait_for()
                    page.wait_for_timeout(5000)
                    columns.append(watch(page, site, arguments.seconds))
                    if size == SIZES[-1]:
                        page.screenshot(path=arguments.picture)
                        with stalled_readers(site):
                            columns.append(watch(page, site, arguments.seconds))
    small, large, beside = columns
    headings = [f"{robots} robots, {tasks:,} tasks" for robots, tasks in SIZES]
    rows = [
        (
            key,
            f"{small[key]:.1f}",
            f"{large[key]:.1f} (× {large[key] / small[key]:.2f})",
            f"{beside[key]:.1f} (× {beside[key] / large[key]:.2f})",
        )
        for key in small
    ]
    publish(
        "web",
        table(["", *headings, f"The same, beside {STALLED} stalled readers"], rows) + f"\n\n{machine()}",
    )


if __name__ == "__main__":
    main()
