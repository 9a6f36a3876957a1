import sys

import pytest
from support import ROOT
from support.live_zone import Event, Zone, move

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("example", "listed", "workers"),
    [("robot.py", ["amr1"], {"amr1"}), ("fleet_manager.py", [""], {"agv-1", "agv-2"})],
)
def test_an_example_does_each_task_once_and_obeys_a_recall(ros, tmp_path, example, listed, workers):
    zone = Zone(ros, "/trial")
    zone.start(robots=listed)
    arguments = "-r", "__ns:=/trial", "-p", "speed:=200.0", "-p", f"memory:={tmp_path / 'memory'}"
    program = ros.run(sys.executable, EXAMPLES / example, "--ros-args", *arguments)
    zone.health(lambda values: values["robots"] == str(len(workers)))

    zone.submit(move("west", (1, 0), (2, 0)), move("east", (19, 10), (18, 10)))
    assert {zone.until_state(name, Event.DONE).robot for name in ("west", "east")} == workers
    zone.submit(move("endless", target=(1e6, 0)))
    zone.until_state("endless", Event.STARTED)
    assert zone.cancel("endless")[0].state == Event.CANCELLING
    zone.until_state("endless", Event.CANCELLED)

    assert program.interrupt() == 0
    assert [program.log.count(f"starting {name}") for name in ("west", "east", "endless")] == [1, 1, 1]
