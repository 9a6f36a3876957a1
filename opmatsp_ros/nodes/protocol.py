"""The live protocol's lists, reports and events, to messages and back. Callers fill in the headers."""

from collections.abc import Iterable
from dataclasses import replace

from opmatsp_ros import msg
from opmatsp_ros.dispatch import Event, Invalid, PodState, Report, ReportState, TaskList, TaskState
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Task
from opmatsp_ros.nodes.common import omissions
from opmatsp_ros.nodes.common.convert import seconds_of, task_from_message, task_to_message

_TASK_STATES = {getattr(msg.TaskEvent, state.name): state for state in TaskState}
_REPORT_STATES = {getattr(msg.TaskReport, state.name): state for state in ReportState}
_POD_STATES = {getattr(msg.TaskReport, f"POD_{state.name}"): state for state in PodState}


def submissions(
    messages: Iterable[msg.Task], refuse_origin: bool
) -> tuple[list[Task | Invalid], dict[str, str]]:
    """Each task, or why it is none, so that a bad task does not hold up its batch; and remarks by id."""
    tasks: list[Task | Invalid] = []
    remarks = {}
    for message in messages:
        try:
            task = task_from_message(message)
            omissions.require_a_point(message)
            if remark := omissions.remark(message, refuse_origin):
                remarks[task.id] = remark
            tasks.append(task)
        except InputError as error:
            tasks.append(Invalid(message.id, str(error)))
    return tasks, remarks


def list_from_message(message: msg.TaskList, now: float | None = None) -> TaskList:
    """With `now`, each `not_before` is moved from the allocator's clock to that one, and never too early."""
    tasks = [task_from_message(task, filled_in=True) for task in message.tasks]
    if now is not None:
        ahead = now - seconds_of(message.header.stamp)
        tasks = [replace(t, not_before=max(t.not_before + ahead, 0.0)) if t.not_before else t for t in tasks]
    return TaskList(
        robot=message.robot,
        epoch=message.epoch,
        revision=message.revision,
        tasks=tuple(tasks),
        tickets=tuple(message.tickets),
        recalled=tuple(message.recalled),
        diverted=tuple(message.diverted),
    )


def list_to_message(task_list: TaskList) -> msg.TaskList:
    return msg.TaskList(
        robot=task_list.robot,
        epoch=task_list.epoch,
        revision=task_list.revision,
        tasks=[task_to_message(task) for task in task_list.tasks],
        committed=task_list.committed,
        tickets=list(task_list.tickets),
        recalled=list(task_list.recalled),
        diverted=list(task_list.diverted),
    )


def report_from_message(message: msg.TaskReport) -> Report:
    for field, values in ("state", _REPORT_STATES), ("pod", _POD_STATES):
        if getattr(message, field) not in values:
            known = ", ".join(f"{number} ({value.name})" for number, value in values.items())
            raise InputError(
                f"report of robot {message.robot!r} on task {message.task!r}: "
                f"{field} {getattr(message, field)} is not one of {known}"
            )
    state, pod = _REPORT_STATES[message.state], _POD_STATES[message.pod]
    return Report(message.robot, message.task, message.ticket, state, message.detail, pod)


def report_to_message(report: Report) -> msg.TaskReport:
    return msg.TaskReport(
        robot=report.robot,
        task=report.task,
        ticket=report.ticket,
        state=getattr(msg.TaskReport, report.state.name),
        detail=report.detail,
        pod=getattr(msg.TaskReport, f"POD_{report.pod.name}"),
    )


def event_from_message(message: msg.TaskEvent) -> Event:
    names = {key: name for key in ("pod", "station", "target") if (name := getattr(message, f"{key}_name"))}
    return Event(
        message.task, _TASK_STATES[message.state], message.robot, message.detail, names, message.late
    )


def event_to_message(event: Event) -> msg.TaskEvent:
    state = getattr(msg.TaskEvent, event.state.name)
    names = {f"{key}_name": name for key, name in event.names.items()}
    return msg.TaskEvent(
        task=event.task, state=state, robot=event.robot, detail=event.detail, late=float(event.late), **names
    )
