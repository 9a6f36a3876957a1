"""One vehicle's jobs, as stops and the actions there. No pod is picked twice."""

from contextlib import suppress
from pathlib import Path

from opmatsp_ros.dispatch import Follower, PodState, ReportState, TaskList
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.robot.itinerary import BACK, CHARGER, POD, Itinerary
from opmatsp_ros.robot.vda5050 import stage_file
from opmatsp_ros.robot.vda5050.edges import Traits
from opmatsp_ros.robot.vda5050.handling import CHARGE, DROP, PICK, Handling, Outcome, action_at
from opmatsp_ros.robot.vda5050.link import Link, new_id
from opmatsp_ros.robot.vda5050.loads import LAG, Loads
from opmatsp_ros.robot.vda5050.pilot import Pilot
from opmatsp_ros.robot.vda5050.reading import ActionState, State
from opmatsp_ros.robot.vda5050.stage_file import Stage
from opmatsp_ros.robot.vda5050.writing import Call, Node
from opmatsp_ros.traffic.control import Stop

_TRIES = 3
"""Orders that may fail running before a laden vehicle gives its job up."""
_FIRST_GUESS = 5.0
"""Seconds that a pick or drop takes, until one has been seen."""
_KINDS = {POD: PICK, BACK: DROP, "target": DROP, CHARGER: CHARGE}


class Work:
    """Each pick and drop is on disk before it is sent, and is not asked for again unless it never began."""

    def __init__(self, link: Link, pilot: Pilot, follower: Follower, floor: Floor, memory: Path) -> None:
        self.list: TaskList | None = None
        self.faults: list[str] = []
        """Why each order has failed since it last served a stop."""
        self._loads, self._disk_error = Loads(link), ""
        self._link, self._pilot, self._follower, self._memory = link, pilot, follower, memory
        self._itinerary, self._stored = Itinerary(follower, floor), stage_file.load(memory)
        self._handling: Handling | None = None
        self._retreat: tuple[ReportState, str] | None = None
        self._stays_until: float | None = None
        self._arrived_after = 0
        """The pilot's recoveries by the time that it came to its charger."""
        self._busy = self._began = self._now = 0.0
        """When it last had an order, and when its action had yet to begin."""
        self._usual, self._lifting = _FIRST_GUESS, (0, _FIRST_GUESS)

    @property
    def obstacle(self) -> str:
        """What an operator must see to."""
        if self._follower.loaded:
            return "it has, or may have, the pod of a task that it gave up"
        return "it reports a load that is no task's; unload it" if self._loads.is_stray else self._disk_error

    def receive(self, task_list: TaskList) -> None:
        if task_list.robot == self._follower.robot:
            self.list = task_list
            self._itinerary.receive(task_list)

    def hear(self, state: State) -> None:
        for handling in filter(None, (self._handling, self._stored and self._stored.handling)):
            handling.hear(state)

    def step(self, state: State, traits: Traits, may_drive: bool, now: float) -> None:
        """Nothing happens before the first list, since a new order would wipe out the last action's state."""
        pilot, itinerary, self._now = self._pilot, self._itinerary, now
        if self.list is None:
            return
        if not itinerary.stops:
            self._begin()
        if self._handling and self._stays_until is None:
            self._await(self._handling, state)
        self._loads.compare(state, None if self._handling else self._follower.carrying, now)
        if self._handling is None:
            self._review(state)
        if self._stays_until is not None and now >= self._stays_until:
            self._served()
        if self._disk_error:
            self._save()
        pilot.route.head_for(self._stops(), traits.speed)
        if may_drive and self._loads.agree and not (self._handling or self.obstacle or itinerary.arrived):
            self._drive(state, traits._replace(is_laden=self._follower.carrying))

    def _begin(self) -> None:
        itinerary = self._itinerary
        itinerary.update(self._pilot.position)
        if (job := self._follower.job) is None:
            return
        stage, self._stored = self._stored, None
        if stage and stage.ticket == job.ticket and self._follower.carrying:
            self._handling, self._retreat = stage.handling, stage.retreat
            if stage.retreat:
                itinerary.give_up(*stage.retreat)
            elif stage.stop == POD:
                itinerary.stops.insert(0, Stop(job.ticket, POD, job.task.pod))
            elif stage.stop == BACK:
                del itinerary.stops[:-1]
            itinerary.arrived = stage.handling is not None

    def _drive(self, state: State, traits: Traits) -> None:
        pilot, itinerary = self._pilot, self._itinerary

        def prepare(node: Node) -> Call | None:
            return self._prepare(node, state)

        try:
            if not pilot.go(state, traits, prepare, self._now) or self._now < itinerary.not_before:
                return
            if (kind := self._kind_of_action()) and not (kind == CHARGE and state.is_charging):
                pilot.act(state, prepare, self._now)
            else:
                self._arrive()
        except OSError as error:
            self._disk_error = f"its file cannot be written: {error}"
            if itinerary.stops[0].name == POD:
                self._say(PodState.IN_PLACE)
                pilot.fail(self._disk_error, self._now)

    def _kind_of_action(self) -> str:
        kind = _KINDS.get(self._itinerary.stops[0].name, "")
        is_needless = kind == CHARGE and self._link.settings.charging == "contact"
        return "" if is_needless or self._now < self._itinerary.not_before else kind

    def _prepare(self, node: Node, state: State) -> Call | None:
        if not (kind := self._kind_of_action()):
            return None
        link, stop = self._link, self._itinerary.stops[0]
        handling = Handling(
            new_id(kind), kind, node.position, state.order, link.breaks, self._pilot.recoveries
        )
        if kind != CHARGE:
            stage_file.save(self._memory, Stage(stop.ticket, stop.name, self._retreat, handling))
            if kind == PICK:
                self._follower.report_pod(PodState.CARRIED)
            self._itinerary.arrive()
        self._handling, self._busy, self._began = handling, self._now, self._now
        own = {PICK: link.settings.pick, DROP: link.settings.drop}.get(kind, {})
        return Call(handling.id, action_at(node, kind, own))

    def _arrive(self) -> None:
        self._itinerary.arrive()
        self.faults, self._arrived_after = [], self._pilot.recoveries
        if not self._itinerary.is_charging:
            self._stays_until = self._now + self._itinerary.stops[0].dwell

    def _await(self, handling: Handling, state: State) -> None:
        pilot, now = self._pilot, self._now
        if not handling.has_begun:
            self._began = now
        if not pilot.is_at_rest(state) or pilot.position is None:
            self._busy = now
            if handling.kind != DROP and self._follower.recalled and not handling.has_begun:
                pilot.interrupt("its task is recalled", now)
        elif handling.has_ended or handling.recoveries != pilot.recoveries or now - self._busy > LAG:
            outcome = handling.outcome(state, pilot.position, self._link.breaks, pilot.recoveries)
            if (
                outcome is Outcome.DONE
                and handling.kind != CHARGE
                and handling.recoveries == pilot.recoveries
            ):
                self._usual = now - self._began
            self._conclude(handling, outcome, state)

    def _conclude(self, handling: Handling, outcome: Outcome, state: State) -> None:
        itinerary, kind = self._itinerary, handling.kind
        if outcome is Outcome.DONE and kind == DROP:
            handling.status, self._stays_until = ActionState("FINISHED"), self._now + itinerary.stops[0].dwell
            if itinerary.stops[0].dwell:
                self._save()
            return
        self._handling = None
        if outcome is Outcome.DONE:
            (self._served if kind == PICK else self._arrive)()
            return
        if outcome is Outcome.MISPLACED or (kind == PICK and outcome is not Outcome.UNKNOWN):
            self._say(PodState.MISPLACED if outcome is Outcome.MISPLACED else PodState.IN_PLACE)
        if outcome is Outcome.NOT_BEGUN:
            itinerary.arrived = False
            self._save()
        else:
            self._give_up(ReportState.FAILED, handling.describe(outcome, state), keeps_pod=True)

    def _review(self, state: State) -> None:
        """With no pick or drop under way: whether the job can go on."""
        pilot, itinerary, follower = self._pilot, self._itinerary, self._follower
        fault, pilot.fault = pilot.fault, ""
        if fault:
            self.faults = [*self.faults[-100:], fault]
        if not itinerary.stops:
            return
        if self._loads.is_missing:
            self._say(PodState.MISPLACED)
            self._give_up(ReportState.FAILED, "the vehicle reports that it has no load")
        elif not follower.carrying and (cause := fault or state.disability or self.obstacle):
            self._give_up(ReportState.FAILED, cause)
        elif fault and len(self.faults) >= _TRIES:
            self._give_up(ReportState.FAILED, fault)
        elif itinerary.is_turning_back(pilot.position):
            if not itinerary.is_charging or pilot.stop_charging(state, self._now):
                self._answer_recall(state)
        elif itinerary.is_charging and self._arrived_after != pilot.recoveries:
            itinerary.arrived = False

    def _answer_recall(self, state: State) -> None:
        """A vehicle that has somewhere else to go is left to drive its base, and goes on from there."""
        is_cancelled = not (self._itinerary.is_on_trip or self._follower.carrying)
        assert self.list is not None
        if is_cancelled and self._itinerary.stops[0].ticket not in self.list.diverted and state.has_base:
            self._pilot.interrupt("its task is recalled", self._now)
        self._give_up(ReportState.DROPPED, "recalled")

    def _say(self, pod: PodState) -> None:
        with suppress(OSError):  # The follower reports it all the same, and the stage file tells of the disk.
            self._follower.report_pod(pod)

    def _served(self) -> None:
        self._handling, self._stays_until, self.faults = None, None, []
        self._itinerary.served()
        self._retreat = self._retreat if self._itinerary.stops else None
        self._save()

    def _give_up(self, state: ReportState, cause: str, keeps_pod: bool = False) -> None:
        self._itinerary.give_up(state, cause, keeps_pod)
        self._retreat = (state, cause) if self._itinerary.stops else None
        self._stays_until = None
        self._save()

    def _save(self) -> None:
        try:
            if self._follower.carrying and (stops := self._itinerary.stops):
                stage_file.save(
                    self._memory, Stage(stops[0].ticket, stops[0].name, self._retreat, self._handling)
                )
            self._disk_error = ""
        except OSError as error:
            self._disk_error = f"its file cannot be written: {error}"

    def _stops(self) -> list[Stop]:
        """With the time that an action takes, which is kept throughout a job so as to keep its path."""
        stops = self._itinerary.planned
        if stops and self._lifting[0] != stops[0].ticket:
            self._lifting = stops[0].ticket, max(round(self._usual), 1)
        return [
            stop._replace(dwell=stop.dwell + self._lifting[1])
            if _KINDS.get(stop.name) in (PICK, DROP)
            else stop
            for stop in stops
        ]
