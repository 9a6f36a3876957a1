"""The live protocol's lists, reports and events, to messages and back. Callers fill in the headers."""

from collections.abc import Iterable

from opmatsp_ros import msg
from opmatsp_ros.dispatch import Event, Invalid, Report, ReportState, TaskList, TaskState
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Task
from opmatsp_ros.nodes.convert import task_from_message, task_to_message

_TASK_STATES = {getattr(msg.TaskEvent, state.name): state for state in TaskState}
_REPORT_STATES = {getattr(msg.TaskReport, state.name): state for state in ReportState}


def submissions(messages: Iterable[msg.Task]) -> list[Task | Invalid]:
    """Each task, or why it is none, so that one bad task does not hold up its batch."""
    tasks: list[Task | Invalid] = []
    for message in messages:
        try:
            tasks.append(task_from_message(message))
        except InputError as error:
            tasks.append(Invalid(message.id, str(error)))
    return tasks


def list_from_message(message: msg.TaskList) -> TaskList:
    return TaskList(
        robot=message.robot,
        epoch=message.epoch,
        revision=message.revision,
        tasks=tuple(map(task_from_message, message.tasks)),
        tickets=tuple(message.tickets),
        recalled=tuple(message.recalled),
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
    )


def report_from_message(message: msg.TaskReport) -> Report:
    if message.state not in _REPORT_STATES:
        known = ", ".join(f"{number} ({state.name})" for number, state in _REPORT_STATES.items())
        raise InputError(
            f"report of robot {message.robot!r} on task {message.task!r}: "
            f"state {message.state} is not one of {known}"
        )
    return Report(message.robot, message.task, message.ticket, _REPORT_STATES[message.state], message.detail)


def report_to_message(report: Report) -> msg.TaskReport:
    return msg.TaskReport(
        robot=report.robot,
        task=report.task,
        ticket=report.ticket,
        state=getattr(msg.TaskReport, report.state.name),
        detail=report.detail,
    )


def event_from_message(message: msg.TaskEvent) -> Event:
    return Event(message.task, _TASK_STATES[message.state], message.robot, message.detail)


def event_to_message(event: Event) -> msg.TaskEvent:
    state = getattr(msg.TaskEvent, event.state.name)
    return msg.TaskEvent(task=event.task, state=state, robot=event.robot, detail=event.detail)
