"""The allocator and its solver nodes: real ones, and stand-ins that answer badly or not at all."""

import pytest
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from support.live_zone import Event, Zone, ids, move

from opmatsp_ros import msg, srv


def serve(ros, name, answer):
    """Returns the list of requests. If `answer` gives no routes, the request is never answered."""
    requests = []

    async def respond(request, response):
        requests.append(request)
        routes = answer(request)
        if routes is None:
            await Future()
        response.plan = msg.Plan(solver=name, routes=[msg.Route(robot=r, tasks=t) for r, t in routes.items()])
        return response

    ros.node.create_service(srv.AssignTasks, name, respond, callback_group=ReentrantCallbackGroup())
    return requests


def all_to(robot):
    return lambda request: {robot: [task.id for task in request.tasks]}


def with_two_robots(ros, services, **parameters):
    zone = Zone(ros)
    zone.start(solver_services=services, **parameters)
    zone.add_robot("near", (0, 0))
    zone.add_robot("far", (50, 0))
    zone.health(lambda v: v["robots"] == "2" and all(v[f"service {name}"] == "ok" for name in services))
    return zone


def test_every_solver_gets_its_own_seed_and_the_best_valid_reply_is_taken(ros):
    answers = {"worse": all_to("far"), "better": all_to("near"), "wrong": lambda request: {"near": []}}
    asked = [serve(ros, name, answer) for name, answer in answers.items()]
    zone = with_two_robots(ros, list(answers), solver_grace=60, travel_weight=1)
    zone.submit(move("t"))
    assert zone.until_state("t", Event.ASSIGNED).robot == "near"
    assert (ros.until(lambda: zone.plans)[0].solver, zone.plans[0].travel) == ("better", 1)
    assert len({requests[0].seed for requests in asked}) == 3
    assert asked[0][0].floor_id == "manhattan"
    zone.until_logged("a solver's reply was invalid")


def test_a_silent_solver_blocks_nothing_and_sta_steps_in_until_one_answers(ros):
    routes = [None]
    asked = serve(ros, "moody", lambda request: routes[0] and routes[0](request))
    zone = with_two_robots(ros, ["moody"], solver_grace=1.5)
    zone.submit(move("t"))
    ros.until(lambda: asked)
    assert zone.until_state("t", Event.ASSIGNED).robot == "near"
    health = zone.health(lambda values: values["fallback"])
    assert (health["solver"], health["fallback"]) == ("sta", "moody: no reply in time")
    assert "planning by STA" in zone.allocator.log

    routes[0] = all_to("far")
    zone.submit(move("u"))
    assert zone.health(lambda values: not values["fallback"])["solver"] == "moody"


def test_services_are_answered_while_a_solver_is_being_waited_for(ros):
    asked = serve(ros, "mute", lambda request: None)
    zone = with_two_robots(ros, ["mute"], solver_grace=1000)
    zone.submit(move("t"))
    ros.until(lambda: asked)
    assert zone.get("t")[0].state == Event.QUEUED
    assert zone.cancel("t")[0].state == Event.CANCELLED


def test_plans_come_from_the_solver_that_is_set_and_a_refusing_ilp_stalls_nothing(ros):
    pytest.importorskip("geatpy")
    ros.start("solver", workers=1, preload=["ilp", "ga"])
    zone = with_two_robots(ros, ["assign_tasks"], solver="ilp", close_early=False, window=0, solver_grace=5)

    def first_plan_with(*tasks):
        zone.submit(*tasks)
        planned = lambda plan: any(tasks[0].id in route.tasks for route in plan.routes)  # noqa: E731
        return ros.until(lambda: next(filter(planned, zone.plans), None))

    # The delay weight is not the ILP's to take, so it is left out of the request.
    for name, value in ("time_limit", 20), ("travel_weight", 1), ("delay_weight", 1):
        assert zone.set(name, value).successful
    # Taking the nearest task first, as STA does, would drive 1 + 997 m empty. The other order drives 3.
    zone.robots["far"].paused = True
    zone.health(lambda values: values["paused"])
    plan = first_plan_with(move("a", (1, 0), (1000, 0)), move("b", (3, 0), (1, 0)))
    assert plan.solver.startswith("ilp") and plan.travel == 3
    assert ids(zone.list_of("near", lambda held: len(held.tasks) == 2)) == ["b", "a"]

    assert zone.set("solver", "ga").successful and zone.set("time_limit", 1).successful
    assert first_plan_with(move("c")).solver == "ega"

    assert zone.set("solver", "ilp").successful and zone.set("time_limit", 0.2).successful
    zone.robots["far"].paused = False
    assert first_plan_with(*(move(f"t{i}", (i, 7)) for i in range(600))).solver == "sta"
    assert zone.list_of("far", lambda held: held.committed)
    assert "auto" in zone.health(lambda values: "ilp" in values["fallback"].lower())["fallback"]
