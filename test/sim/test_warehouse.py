from opmatsp_ros import load
from opmatsp_ros.cli.main import main
from opmatsp_ros.floor.locations import ROLES
from opmatsp_ros.sim.warehouse import write_warehouse


def test_the_demos_warehouse_has_every_kind_of_place_and_no_fault(tmp_path, capsys):
    path = write_warehouse(tmp_path)
    assert main(["check", str(path)]) == 0
    assert "No problems found" in capsys.readouterr().out
    problem = load(path)
    counts = {role: len(problem.named.with_role(role)) for role in ROLES}
    assert counts == {"charger": 7, "parking": 24, "station": 6, "storage": 10 * 24}
    assert len({robot.position for robot in problem.robots}) == 20
    # No pod is sent to where another stands.
    places = [place for task in problem.tasks for place in (task.pod, task.target) if place]
    assert len(set(places)) == len(places)
