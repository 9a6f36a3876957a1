"""The solver node's defaults, and how they and an AssignTasks request make an order for a worker."""

from dataclasses import dataclass, replace

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.locations import Location, Locations
from opmatsp_ros.model import MAX_ROBOTS, MAX_TASKS, Problem, checks
from opmatsp_ros.model.naming import resolve_all
from opmatsp_ros.model.problem import check_batteries, check_size
from opmatsp_ros.nodes.common import convert
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.solver.workers.wire import Order
from opmatsp_ros.solvers import GaSettings, Settings
from opmatsp_ros.srv import AssignTasks


@dataclass(frozen=True)
class Defaults:
    solver: str
    time_limit: float
    max_time_limit: float
    threads: int
    ga: GaSettings
    clearance: float

    def __post_init__(self) -> None:
        checks.positive("max_time_limit", self.max_time_limit)
        checks.non_negative("clearance", self.clearance)
        checks.whole("threads", self.threads, least=0)
        self._seconds(Settings(self.solver, time_limit=self.time_limit or None))

    @classmethod
    def declare(cls, parameters: Parameters) -> "Defaults":
        declare = parameters.declare
        return cls(
            declare("solver", "auto", "The solver for a request that names none."),
            declare(
                "time_limit",
                0.0,
                "Seconds for a request that sets none. 0 means 1 s, but `ilp` and the GAs run to their end.",
            ),
            declare("max_time_limit", 600.0, "Seconds that no solve exceeds. A request for more is refused."),
            declare("threads", 0, "Cores that one solve may use. 0 means all."),
            _declare_ga(parameters),
            declare(
                "clearance",
                0.0,
                "Metres between robots' centres, for a request with traffic that sets none. 0 means 0.7, or "
                "twice the robot_radius.",
            ),
        )

    def order(self, request: AssignTasks.Request, locations: Locations, taken_at: float) -> Order:
        """Raises InputError if the request is invalid."""
        check_size("robot", len(request.robots), MAX_ROBOTS)
        check_size("task", len(request.tasks), MAX_TASKS)
        weights = (request.travel_weight, request.makespan_weight, request.delay_weight)
        settings = Settings(
            solver=request.solver or self.solver,
            weights=weights if any(weights) else None,
            time_limit=request.time_limit or self.time_limit or None,
            threads=self.threads or None,
            seed=request.seed,
            use_every_robot=request.use_every_robot,
            pareto=request.pareto,
            initial_routes=convert.routes_from_messages(request.initial_routes) or None,
            ga=self.ga,
            traffic=request.traffic,
            paths=request.paths,
        )
        seconds = self._seconds(settings)
        problem = Problem(
            resolve_all([convert.robot_from_message(robot) for robot in request.robots], locations),
            resolve_all([convert.task_from_message(task) for task in request.tasks], locations),
            exclusions=convert.exclusions_from_messages(request.exclusions),
            clearance=request.clearance or self.clearance or None,
            reserve=request.reserve,
        )
        if problem.has_batteries:
            chargers = [Location(place.name, place, "charger") for place in locations.with_role("charger")]
            problem = replace(problem, locations=chargers)
            check_batteries(problem)
        return Order(problem, replace(settings, time_limit=seconds), taken_at + seconds)

    def _seconds(self, settings: Settings) -> float:
        if (settings.time_limit or 0) > self.max_time_limit:
            raise InputError(
                f"the time limit of {settings.time_limit:g} s is more than the solver node's "
                f"max_time_limit of {self.max_time_limit:g} s; change one of them"
            )
        return min(settings.seconds, self.max_time_limit)


def _declare_ga(parameters: Parameters) -> GaSettings:
    def probability(name: str) -> float | None:
        description = f"The GAs' probability of {name}. Negative means the paper's value for the algorithm."
        value = parameters.declare(f"ga.{name}", -1.0, description)
        return None if value < 0 else value

    declare, paper = parameters.declare, GaSettings()
    return GaSettings(
        population=declare("ga.population", paper.population, "Individuals in the GAs' population."),
        generations=declare("ga.generations", paper.generations, "Generations after which the GAs stop."),
        crossover=probability("crossover"),
        mutation=probability("mutation"),
        seeded=declare("ga.seeded", paper.seeded, "Put a plan from `search` into the GAs' first population."),
    )
