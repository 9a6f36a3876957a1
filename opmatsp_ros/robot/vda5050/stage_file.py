"""The file that says how far a vehicle has come with the pod that it has, or may have."""

import json
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch import ReportState
from opmatsp_ros.dispatch.ticket_file import write_durably
from opmatsp_ros.errors import InputError
from opmatsp_ros.robot.vda5050.handling import Handling
from opmatsp_ros.robot.vda5050.reading import ActionState

VERSION = 1


class Stage(NamedTuple):
    """It counts only while the vehicle's ticket file says that this ticket's pod is carried."""

    ticket: int
    stop: str
    """The name of the next."""
    retreat: tuple[ReportState, str] | None = None
    """What to report, and why, if the pod is being taken back."""
    handling: Handling | None = None


def load(path: Path) -> Stage | None:
    try:
        saved = json.loads(path.read_bytes())
        if saved["version"] != VERSION:
            raise ValueError(f"it has version {saved['version']}, and this release reads up to {VERSION}")
        retreat, handling = saved["retreat"], None
        if action := saved["action"]:
            (x, y), (order, update) = action["place"], action["before"]
            handling = Handling(str(action["id"]), action["type"], (float(x), float(y)), (order, int(update)))
            handling.status = ActionState("FINISHED") if action["finished"] else None
        retreat = retreat and (ReportState(retreat[0]), str(retreat[1]))
        return Stage(int(saved["ticket"]), str(saved["stop"]), retreat, handling)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be read: {error}; check that the vehicle carries no pod, then remove the file "
            "and the vehicle's ticket file beside it"
        ) from None


def save(path: Path, stage: Stage) -> None:
    ticket, stop, retreat, handling = stage
    action = handling and {
        "id": handling.id,
        "type": handling.kind,
        "place": handling.place,
        "before": handling.before,
        "finished": bool(handling.status and handling.status.status == "FINISHED"),
    }
    ending = retreat and (retreat[0].value, retreat[1])
    write_durably(
        path, {"version": VERSION, "ticket": ticket, "stop": stop, "retreat": ending, "action": action}
    )
