"""The protocol over DDS. The tests share one allocator, and each has robots that only its own tasks fit."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from support.live_zone import Event, Report, Zone, ids, move
from support.ros_harness import Ros
from visualization_msgs.msg import Marker, MarkerArray

from opmatsp_ros import msg
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.plots import robot_color


@pytest.fixture(scope="module")
def zone(tmp_path_factory):
    with Ros(tmp_path_factory.mktemp("zone")) as ros:
        zone = Zone(ros)
        zone.start("-p", "window:=0")
        zone.health()
        yield zone
        assert zone.allocator.interrupt() == 0
        assert "Traceback" not in zone.allocator.log


def busy(zone, robot, count=1):
    """A new robot's list, once it has that many tasks, the first of them committed."""
    zone.add_robot(robot)
    zone.submit(*(move(f"{robot}{i}", pod=(1 + i, 0), needs=[robot]) for i in range(count)))
    return zone.list_of(robot, lambda held: held.committed and len(held.tasks) == count)


def test_a_task_from_the_topic_waits_for_a_robot_and_goes_through_its_states(zone):
    tasks = zone.ros.publisher(msg.TaskArray, "tasks", subscribers=1)
    tasks.publish(msg.TaskArray(tasks=[move("early", needs=["ann"], handling_time=4.0, pod_id="P1")]))
    assert "waiting for a robot" in zone.until_state("early", Event.QUEUED).detail

    zone.add_robot("ann")
    held = zone.list_of("ann", lambda held: held.committed)
    assert held.tasks == [move("early", needs=["ann"], handling_time=4.0, pod_id="P1")]
    assert (held.robot, held.header.frame_id, len(held.tickets)) == ("ann", "map", 1)
    zone.report(held, Report.STARTED)
    zone.report(held, Report.DONE)
    assert zone.list_of("ann", lambda later: not later.tasks).revision > held.revision
    zone.ros.until(lambda: any(event.task == "early" and event.state == Event.DONE for event in zone.events))
    states = dict.fromkeys(event.state for event in zone.events if event.task == "early")
    assert list(states) == [Event.QUEUED, Event.ASSIGNED, Event.STARTED, Event.DONE]


def test_a_robot_that_subscribes_late_gets_its_list_with_only_the_front_committed(zone):
    held = busy(zone, "bob", 3)
    late = zone.ros.listen(msg.TaskList, "bob/task_list", qos.LATCHED)
    zone.ros.until(lambda: late)
    assert sorted(ids(late[0])) == ["bob0", "bob1", "bob2"]
    assert (late[0].committed, list(late[0].tickets)) == (1, list(held.tickets))


def test_bad_tasks_are_rejected_with_their_reasons_and_the_rest_of_the_batch_goes_ahead(zone):
    batch = [msg.Task(id="no kind"), move("good", needs=["none"]), move("nan", pod=(math.nan, 0)), move("")]
    events = zone.submit(*batch)
    assert [event.state for event in events] == [Event.REJECTED, Event.QUEUED, Event.REJECTED, Event.REJECTED]
    assert "kind 0" in events[0].detail and "finite" in events[2].detail and "empty" in events[3].detail


def test_a_point_that_may_have_been_left_out_is_pointed_out_and_a_task_without_any_is_rejected(zone):
    forgetful, meant = (move(name, target=(0, 0), needs=["none"]) for name in ("forgetful", "meant"))
    meant.origin_intended = True
    events = zone.submit(forgetful, meant, msg.Task(id="bare", kind=msg.Task.PICK))
    assert [event.state for event in events] == [Event.QUEUED, Event.QUEUED, Event.REJECTED]
    assert "its target is (0, 0)" in events[0].detail and "(0, 0)" not in events[1].detail
    assert "no point at all" in events[2].detail
    zone.until_logged("task 'forgetful': its target is (0, 0)")
    assert "'meant'" not in zone.allocator.log


def test_a_parameter_refuses_the_origin_and_parameters_without_effect_are_named(ros):
    zone = Zone(ros)
    zone.start(refuse_origin=True, windw=3.0, policy="sta", solver_grace=2.0)
    events = zone.submit(move("unset", pod=(0, 0)), move("meant", pod=(0, 0), origin_intended=True))
    assert [event.state for event in events] == [Event.REJECTED, Event.QUEUED]
    assert "its pod is (0, 0)" in events[0].detail
    assert (
        "'windw' is not one of this node's, and has no effect; did you mean 'window'?" in zone.allocator.log
    )
    assert "'solver_grace' has no effect with policy sta" in zone.allocator.log


def test_the_diagnostics_name_each_robot_and_task_that_waits_with_the_cause(ros):
    zone = Zone(ros)
    zone.start(robots=["mute", "odd"])
    ros.publisher(Odometry, "odd/pose")
    zone.add_robot("resting", paused=True)
    zone.submit(move("stuck", needs=["resting"]))
    values = zone.health(lambda v: "Odometry" in v.get("robot odd", "") and "robot resting" in v)
    assert values["robot mute"] == "is not heard (nobody publishes /mute/pose)"
    assert values["robot resting"] == "is paused" and "resting is paused" in values["task stuck"]
    assert values["level"] == DiagnosticStatus.WARN and "1 tasks do not advance" in values["message"]


def test_submitting_or_cancelling_twice_gives_the_same_answer_but_other_content_is_rejected(zone):
    task = move("twice", needs=["none"])
    assert [zone.submit(task)[0].state for _ in range(2)] == [Event.QUEUED] * 2
    (other,) = zone.submit(move("twice", pod=(7, 7), needs=["none"]))
    assert other.state == Event.REJECTED and "another pod" in other.detail
    assert [zone.cancel("twice")[0].state for _ in range(2)] == [Event.CANCELLED] * 2


def test_cancelling_a_committed_task_recalls_it_and_leaves_an_empty_list(zone):
    held = busy(zone, "cal")
    assert zone.cancel("cal0")[0].state == Event.CANCELLING
    assert zone.list_of("cal", lambda later: later.recalled).recalled == held.tickets
    zone.report(held, Report.DROPPED)
    assert not zone.list_of("cal", lambda later: not later.tasks).recalled
    assert zone.get("cal0")[0].state == Event.CANCELLED


def test_a_forced_cancel_does_not_wait_for_the_robot(zone):
    held = busy(zone, "dee")
    assert zone.cancel("dee0", force=True)[0].state == Event.CANCELLED
    assert zone.list_of("dee", lambda later: not later.tasks).recalled == held.tickets


def test_a_failed_task_is_tried_twice_more_under_new_tickets_and_can_then_be_requeued(zone):
    held, tickets = busy(zone, "eve"), []
    for _ in range(3):
        held = zone.list_of("eve", lambda later: later.committed and later.tickets[0] not in tickets)
        tickets.append(held.tickets[0])
        zone.report(held, Report.FAILED, detail="pod too heavy")
    assert "pod too heavy" in zone.until_state("eve0", Event.FAILED).detail
    zone.requeue("eve0")
    assert zone.list_of("eve", lambda later: later.committed and later.tickets[0] not in tickets)


def test_wrong_reports_are_refused_with_a_warning_and_a_repeated_one_changes_nothing(zone):
    held = busy(zone, "fay")
    # Repeated, as a robot would: the first may go out before the allocator has discovered the publisher.
    zone.ros.until(lambda: zone.report(held, 0) or "state 0 is not one of" in zone.allocator.log)
    zone.report(held, Report.DONE, robot="stranger")
    zone.until_logged("'stranger': it does not hold task 'fay0'")
    assert zone.get("fay0")[0].state == Event.ASSIGNED
    zone.report(held, Report.DONE)
    zone.report(held, Report.DONE)
    zone.report(held, 77)
    zone.until_logged("state 77")
    zone.report(held, Report.DONE, pod=9)
    zone.until_logged("pod 9 is not one of")
    zone.health()
    assert [e.robot for e in zone.events if e.task == "fay0" and e.state == Event.DONE] == ["fay"]


def test_tasks_and_fleet_states_in_another_frame_are_refused_with_one_warning(zone):
    tasks, fleet = msg.TaskArray(tasks=[move("askew")]), msg.FleetState(robots=[msg.RobotState(id="gus")])
    tasks.header.frame_id = fleet.header.frame_id = "odom"
    zone.ros.publisher(msg.TaskArray, "tasks", subscribers=1).publish(tasks)
    (event,) = zone.ros.until(lambda: [event for event in zone.events if event.task == "askew"])
    assert event.state == Event.REJECTED and "'odom', not 'map'" in event.detail
    states = zone.ros.publisher(msg.FleetState, "fleet_state", subscribers=1)
    zone.ros.until(lambda: states.publish(fleet) or "ignoring fleet_state" in zone.allocator.log)
    states.publish(fleet)
    assert zone.submit(move("after", needs=["none"]))
    assert zone.allocator.log.count("ignoring fleet_state") == 1
    assert not zone.ros.node.count_publishers("/gus/task_list")


def test_ids_are_mapped_to_topic_names_and_a_robot_that_would_share_one_is_refused(zone):
    for name in "agv-3", "12", "a - b", "Łódź":
        zone.add_robot(name)
    owners = [zone.list_of(name).robot for name in ("agv_3", "robot_12", "a___b", "robot___d_")]
    assert owners == ["agv-3", "12", "a - b", "Łódź"]
    zone.add_robot("agv.3")
    zone.add_robot("still", speed=0.0)
    zone.add_robot("x" * 300)
    zone.add_robot("sound")
    assert zone.list_of("sound") and zone.list_of("agv_3").robot == "agv-3"
    for cause in "'agv-3' and 'agv.3' would share", "'still': speed must be greater", "1 to 100 characters":
        assert zone.allocator.log.count(cause) == 1
    for name in "agv.3", "still", "x" * 300:
        del zone.robots[name]


@pytest.mark.parametrize("way", ["state", "parameter"])
def test_a_paused_robot_gets_nothing_until_it_resumes(zone, way):
    def pause(on):
        if way == "state":
            state.paused = on
        else:
            assert zone.set("paused", [way] if on else [""]).successful

    state = zone.add_robot(way)
    pause(True)
    zone.health(lambda values: values["paused"] == way)
    zone.submit(move(f"for {way}", needs=[way]))
    assert zone.get(f"for {way}")[0].state == Event.QUEUED
    pause(False)
    assert ids(zone.list_of(way, lambda held: held.committed)) == [f"for {way}"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("window", -1.0, "0 or more"),
        ("window", "soon", "must be a number"),
        ("time_limit", math.nan, "finite"),
        ("solver", "fastest", "not one of"),
        ("delay_weight", -2, "0 or more"),
        ("robots", ["a-b", "a.b"], "would share"),
        ("journal", "elsewhere", "read-only"),
    ],
)
def test_a_bad_parameter_is_refused_and_the_old_value_stays(zone, name, value, cause):
    def stored():
        return zone.ros.call(GetParameters, "allocator/get_parameters", names=[name]).values

    before = stored()
    result = zone.set(name, value)
    assert not result.successful and cause in result.reason
    assert stored() == before


def test_a_changed_parameter_takes_effect_at_once(zone):
    busy(zone, "hal", 4)
    assert zone.set("list_limit", 2).successful
    assert zone.list_of("hal", lambda held: len(held.tasks) == 2).committed == 1
    assert zone.set("list_limit", 100.0).successful
    zone.list_of("hal", lambda held: len(held.tasks) == 4)


def test_markers_show_robots_routes_pods_and_stations_and_drop_what_is_over(ros):
    zone = Zone(ros)
    zone.start()
    zone.add_robot("ida", (2, 3))
    pick = msg.Task(id="pick", kind=msg.Task.PICK)
    pick.pod.x, pick.pod.y, pick.station.x, pick.station.y = 2.0, 9.0, 80.0, 9.0
    zone.submit(pick, move("unfit", pod=(5, 5), needs=["crane"]))
    held = zone.list_of("ida", lambda held: held.committed)
    scenes = ros.listen(MarkerArray, "markers", 1)

    def corners(marker):
        return [(point.x, point.y) for point in marker.points]

    wipe, *markers = ros.until(lambda: scenes)[0].markers
    drawn = {marker.ns: marker for marker in markers}
    assert wipe.action == Marker.DELETEALL
    assert {marker.header.frame_id for marker in markers} == {"map"}
    body, route = drawn["robots"], drawn["routes"]
    assert (body.pose.position.x, body.pose.position.y, drawn["labels"].text) == (2, 3, "ida")
    assert corners(route) == [(2, 3), (2, 9), (80, 9), (2, 9)]
    assert [corners(drawn[name]) for name in ("pods", "stations", "waiting pods")] == [
        [(2, 9)],
        [(80, 9)],
        [(5, 5)],
    ]
    assert body.color == route.color
    assert (route.color.r, route.color.g, route.color.b) == pytest.approx(robot_color(0))

    zone.report(held, Report.DONE)
    zone.cancel("unfit")
    ros.until(lambda: {marker.ns for marker in scenes[-1].markers} == {"", "robots", "labels"})
    assert scenes[-1].markers[0].action == Marker.DELETEALL
