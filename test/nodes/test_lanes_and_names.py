"""A lane graph and locations' names, through the real nodes."""

import json
import sys

from support import ROOT
from support.live_zone import Event, Zone
from visualization_msgs.msg import MarkerArray

from opmatsp_ros import msg, srv
from opmatsp_ros.nodes.protocol import list_from_message

SITE = {"map": ROOT / "examples/maps/hall.lif.json", "locations": ROOT / "examples/hall.yaml"}


def test_the_solver_looks_up_names_and_drives_round_the_one_way_lanes(ros):
    ros.start("solver", workers=1, **SITE)
    robots = [msg.Robot(id="r", position_name="A-02")]
    task = msg.Task(id="t", kind=msg.Task.MOVE, pod_name="A-01", target_name="DOCK")
    reply = ros.call(srv.AssignTasks, "assign_tasks", robots=robots, tasks=[task])
    (route,) = reply.plan.routes
    # Up the aisle, west, down, east and into the aisle again.
    assert route.travel == 6 + 4 + 10 + 4 + 2
    assert (route.pod_names, route.destination_names, reply.warnings) == (["A-01"], ["DOCK"], [])
    task.target_name = "DOK"
    reply = ros.call(srv.AssignTasks, "assign_tasks", robots=robots, tasks=[task])
    assert reply.error_code == reply.INVALID_REQUEST
    assert "task 't': target 'DOK' is not a known location; did you mean 'DOCK'" in reply.error_msg


def test_a_table_of_names_is_submitted_and_lists_events_and_markers_carry_the_site(ros, tmp_path):
    zone = Zone(ros)
    zone.start(**SITE)
    zone.add_robot("amr", (5, 0))
    (tmp_path / "tasks.csv").write_text(
        "id,kind,pod,station\ngood,pick,RETURNS,PACK-1\nbad,pick,A-1,PACK-1\n"
    )
    submit = ros.run(
        sys.executable, "-m", "opmatsp_ros", "submit", tmp_path / "tasks.csv", "--json", "--timeout", 100
    )
    ros.until(lambda: submit.returncode is not None)
    good, bad = json.loads(submit.log.splitlines()[0])["events"]
    assert good["names"] == {"pod": "RETURNS", "station": "PACK-1"}
    assert (bad["state"], submit.returncode) == ("REJECTED", 1)
    assert "did you mean 'A-01'" in bad["detail"]
    (task,) = list_from_message(zone.list_of("amr", lambda held: held.committed)).tasks
    assert (task.pod, task.pod.name, task.station) == ((16, 12), "RETURNS", (1, 9))
    assert zone.until_state("good", Event.ASSIGNED).station_name == "PACK-1"
    astray = msg.Task(id="astray", kind=msg.Task.MOVE, pod_name="A-03", target_name="DOCK", needs=["none"])
    astray.pod.x, astray.pod.y = 15.0, 8.0
    assert "'A-03' (15, 8), but that location is at (7, 8)" in zone.submit(astray)[0].detail
    scenes = ros.listen(MarkerArray, "markers")
    ros.until(lambda: scenes)
    assert {"lanes", "charger", "parking", "routes"} <= {marker.ns for marker in scenes[0].markers}
