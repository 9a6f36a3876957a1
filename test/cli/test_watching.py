"""Ctrl-C and progress in `opmatsp solve`."""

import json
import os
import pty
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from opmatsp_ros import load, solve
from opmatsp_ros.cli.main import main
from opmatsp_ros.clock import HURRY
from opmatsp_ros.traffic.checker import closest_approach


def test_a_long_solve_shows_its_gap_and_ctrl_c_prints_the_best_plan_so_far(tmp_path):
    path, (terminal, theirs) = tmp_path / "a.json", pty.openpty()
    assert main(["generate", "--robots", "20", "--tasks", "300", "--out", str(path)]) == 0
    command = sys.executable, "-m", "opmatsp_ros", "solve", path, "--time-limit=900", "--threads=1", "--json"
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, cwd=ROOT) as process:
        os.close(theirs)
        try:
            shown = ""
            while not (last := re.search(r"of 900 s, objective ([\d.]+), gap [\d.]+%", shown)):
                shown += os.read(terminal, 4096).decode()
            process.send_signal(signal.SIGINT)
            plan = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    os.close(terminal)
    assert process.returncode == 130 and sum(map(len, plan["routes"].values())) == 300
    assert 0 < plan["lower_bound"] < plan["objective"] <= float(last[1]) + 0.01


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("hall.yaml", {"traffic": True}),
        ("shift.yaml", {}),
        ("shift.yaml", {"traffic": True}),
    ],
)
def test_in_a_hurry_every_kind_of_solve_still_gives_a_whole_plan(example, options):
    problem = load(ROOT / "examples" / example)
    solve(problem, **options, time_limit=0.01)
    HURRY.set(True)
    try:
        plan = solve(problem, **options, time_limit=1e6)
    finally:
        HURRY.set(False)
    assert sum(map(len, plan.routes.values())) == len(problem.tasks)
    assert not plan.paths or closest_approach(list(map(np.array, plan.paths.values()))).distance > 0.7 - 1e-6
