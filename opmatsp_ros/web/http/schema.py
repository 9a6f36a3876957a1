"""The bodies, as /openapi.json describes them. FastAPI checks all requests by these, except for new tasks."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool

from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.files.records import LIVE_TASK
from opmatsp_ros.model import MAX_TASKS, Kind

MOST_IDS = 10_000


def _as_text(value: Any) -> Any:
    """A new task's id may be a number too."""
    return str(value) if type(value) is int else value


Point = tuple[float, float]
State = Annotated[str, Field(json_schema_extra={"enum": [state.name for state in TaskState]})]
_Ids = Annotated[list[Annotated[str, BeforeValidator(_as_text)]], Field(min_length=1, max_length=MOST_IDS)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class TaskIds(_Request):
    ids: _Ids
    force: StrictBool = Field(False, description="Do not wait for the robot to give the task up.")


class RobotIds(_Request):
    ids: Annotated[list[str], Field(min_length=1, max_length=MOST_IDS)]


class NewClosure(_Request):
    """Give either `lane` or `area`. A point is [x, y] or a location's name."""

    name: str
    lane: list[Any] | None = Field(
        None, description="Two points: the lanes of the shortest way between them."
    )
    area: list[Any] | None = Field(
        None, description="A polygon's corners, or two opposite ones of a rectangle."
    )


class Failure(BaseModel):
    detail: str


class Event(BaseModel):
    task: str
    state: State
    robot: str
    detail: str = Field(description="Why it waits, has failed or is rejected.")
    names: dict[str, str] = Field({}, description="Of its points, for those that were given by name.")
    late: float = Field(
        0, description="Seconds after its deadline at which it was done, or is expected to be."
    )


class Task(Event):
    """Times are seconds on the allocator's clock: since 1970, unless that is simulated."""

    kind: str = ""
    pod: Point | None = None
    station: Point | None = None
    target: Point | None = None
    priority: float = 1
    received: float | None = None
    not_before: float | None = None
    deadline: float | None = None
    wait: float | None = Field(None, description="Seconds from its submission to its end.")


class Events(BaseModel):
    events: list[Event]


class Submitted(Events):
    warnings: list[str]


class Tasks(BaseModel):
    events: list[Task]


class Robot(BaseModel):
    id: str
    state: Literal["idle", "working", "charging", "parking", "paused", "held", "unavailable", "lost"]
    detail: str = Field(description="Why it stands, or gets no work.")
    position: Point | None
    heading: float | None = Field(description="In radians; null if its pose has none.")
    carrying: bool = Field(description="Whether it has said that it has lifted a pod.")
    battery: float | None
    tasks: list[str] = Field(description="Those that are committed to it.")
    planned: list[str] = Field(description="The next few, which may still change.")
    paused: bool = Field(description="Whether an operator has paused it.")
    troubled: bool = Field(description="Whether someone should look at it.")
    path: list[Point] = Field(description="What is released to it, under traffic control.")


class Robots(BaseModel):
    robots: list[Robot]


class Closure(BaseModel):
    name: str
    kind: Literal["lane", "area"]
    outline: list[Point]


class Closures(BaseModel):
    closures: list[Closure]


class Concern(BaseModel):
    level: Literal["error", "warning", "note"]
    text: str
    robot: str = ""
    task: str = ""


class Trends(BaseModel):
    """A value for each `time`, or null where there is none."""

    time: list[float]
    throughput: list[float] = Field(description="Tasks an hour.")
    mean_wait: list[float | None]
    worst_wait: list[float | None]
    lateness: list[float]
    gap: list[float | None]


class Status(BaseModel):
    attention: list[Concern] = Field(description="Whatever needs a person.")
    trends: Trends


def new_tasks() -> dict[str, Any]:
    """The reader of instance files checks these, so that one bad task does not fail the others."""
    text, number = {"type": "string"}, {"type": "number", "minimum": 0}
    point = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
    place = {"anyOf": [point, text], "description": "[x, y] in metres, or a location's name."}
    moment = {"anyOf": [number, text], "description": "Seconds from the first submission, or ISO 8601."}
    fields: dict[str, Any] = {
        "id": text,
        "kind": text | {"enum": [kind.value for kind in Kind]},
        "pod_id": text,
    }
    fields |= {"pod": place, "station": place, "target": place, "needs": {"type": "array", "items": text}}
    fields |= {"not_before": moment, "deadline": moment}
    properties = {name: fields.get(name, number) for name in LIVE_TASK.fields if name != "release"}
    task = {"title": "NewTask", "type": "object", "required": [*LIVE_TASK.required], "properties": properties}
    tasks = {"type": "array", "items": task, "maxItems": MAX_TASKS}
    return {"type": "object", "required": ["tasks"], "properties": {"tasks": tasks}}
