"""The file in which a robot's tickets outlast a restart."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch.tasks.entry import task_fields, task_from_fields
from opmatsp_ros.dispatch.values import Job, PodState, Report, ReportState
from opmatsp_ros.errors import InputError

VERSION = 2


class Tickets(NamedTuple):
    finished: list[Report]
    lifted: Job | None = None
    """The job under way, once its pod has left its place."""
    pod: PodState = PodState.IN_PLACE


def load(path: Path, robot: str) -> Tickets:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        saved = json.loads(path.read_bytes())
        if saved["version"] not in (1, VERSION):
            raise ValueError(f"it has version {saved['version']}, and this release reads up to {VERSION}")
        finished = [
            Report(robot, task, int(ticket), ReportState(state), said, *map(PodState, pod))
            for ticket, task, state, said, *pod in saved["finished"]
        ]
        if saved["version"] == 1 or (lifted := saved["lifted"]) is None:
            return Tickets(finished)
        return Tickets(
            finished, Job(int(lifted["ticket"]), task_from_fields(lifted["task"])), PodState(lifted["pod"])
        )
    except FileNotFoundError:
        return Tickets([])
    except (OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise InputError(
            f"the finished tickets of robot {robot!r} cannot be read from {path}: {error}; check that it "
            "carries no pod and that its list holds no task that it has done, then remove the file"
        ) from None


def save(path: Path, tickets: Tickets) -> None:
    rows = [(r.ticket, r.task, r.state.value, r.detail, r.pod) for r in tickets.finished]
    job = tickets.lifted
    lifted = job and {"ticket": job.ticket, "task": task_fields(job.task), "pod": tickets.pod}
    write_durably(path, {"version": VERSION, "finished": rows, "lifted": lifted})


def write_durably(path: Path, value: object) -> None:
    """As JSON. Whenever the process or the power fails, the file holds this or what it held before."""
    draft = path.with_name(f"{path.name}.new")
    with draft.open("w", encoding="ascii") as file:
        json.dump(value, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":  # The new name must outlast a power cut too.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
