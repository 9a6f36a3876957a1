"""What the mock fleet plays, from its parameters."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from opmatsp_ros import files, plots
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import check_writable
from opmatsp_ros.model import Problem, checks
from opmatsp_ros.nodes.common.floor import FloorParameters
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.traffic.starts import check_problem

FLOOR_SIZE = 50, 30
MAX_SPEEDUP = 10_000


@dataclass(frozen=True)
class MockScenario:
    problem: Problem
    speedup: float
    solver_wait: float
    scratch_journal: Path | None
    result: Path | None
    plot: Path | None
    traffic: bool = False
    replay: Path | None = None
    keep_running: bool = False

    @classmethod
    def declare(cls, parameters: Parameters) -> "MockScenario":
        declare = parameters.declare

        def path(name: str, description: str) -> Path | None:
            return Path(text).expanduser().absolute() if (text := declare(name, "", description)) else None

        source = path("scenario", "An instance file to play. Empty for a generated one.")
        problem = _problem(parameters, source)
        if clearance := declare("clearance", 0.0, "The allocator's, under traffic. 0 for the scenario's."):
            problem = replace(problem, clearance=clearance)
        scenario = cls(
            problem,
            declare("speedup", 1.0, "Times real time. Other than 1, the allocator needs use_sim_time."),
            declare("solver_wait", 120.0, "Seconds to wait for a solver before starting without one."),
            path("scratch_journal", "The allocator's journal, if it is a file that mock tasks may go into."),
            path("result", "A JSON file for the comparison with STA."),
            path("plot", "A .png, .svg or .gif file for the routes of both runs, or an .html replay."),
            declare("traffic", False, "Drive only what is released, for an allocator with traffic."),
            path("replay", "An .html replay besides `plot`."),
            declare("keep_running", False, "Stay after the comparison, and do whatever is submitted."),
        )
        if source is not None and source in (scenario.result, *scenario.pictures):
            raise InputError(f"{source} is the scenario; write to another file")
        return scenario

    def __post_init__(self) -> None:
        if checks.positive("speedup", self.speedup) > MAX_SPEEDUP:
            raise InputError(f"speedup {self.speedup:g} is more than the limit of {MAX_SPEEDUP:,}")
        checks.non_negative("solver_wait", self.solver_wait)
        if self.traffic:
            check_problem(self.problem)
        if self.result:
            check_writable(self.result)
        for path in self.pictures:
            plots.check_runs_path(path)

    @property
    def pictures(self) -> list[Path]:
        return [path for path in (self.plot, self.replay) if path]


def _problem(parameters: Parameters, source: Path | None) -> Problem:
    declare = parameters.declare
    given = FloorParameters.declare(parameters)
    locations = declare("locations", "", "A table of named locations, in place of the scenario's.")
    robots = declare("robot_count", 8, "Robots in a generated scenario.")
    tasks = declare("task_count", 100, "Tasks in a generated scenario.")
    load = declare(
        "load", 1.0, "Of a generated scenario: 1 is all the fleet can do, 0 releases all tasks at once."
    )
    seed = declare("seed", 0, "Of a generated scenario.")
    if source is not None:
        parameters.warn_of_unused("with a `scenario`", "robot_count", "task_count", "load", "seed")
        # A floor parameter that is left at its default yields to the file.
        changed = {key: value for key, value in asdict(given).items() if value and value != "manhattan"}
        return files.load(source, locations=locations or None, **changed)
    floor = given.open()
    return generate(
        robots, tasks, seed=seed, size=FLOOR_SIZE if floor.norm else None, floor=floor, load=load or None
    )
