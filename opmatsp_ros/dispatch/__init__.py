"""The live fleet without ROS: who is told what, and when. Time is an argument, and nothing waits."""

from opmatsp_ros.dispatch.dispatcher import Dispatcher
from opmatsp_ros.dispatch.follower import Follower
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.values import (
    Event,
    Invalid,
    Job,
    Output,
    PodState,
    Reply,
    Report,
    ReportState,
    Request,
    Status,
    TaskList,
    TaskState,
)

__all__ = [
    "DispatchSettings",
    "Dispatcher",
    "Event",
    "Follower",
    "Invalid",
    "Job",
    "Journal",
    "JournalError",
    "Output",
    "PodState",
    "Reply",
    "Report",
    "ReportState",
    "Request",
    "Status",
    "TaskList",
    "TaskState",
]
