"""What a check gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from opmatsp_ros.model import Point, Problem


class Finding(NamedTuple):
    kind: str
    message: str
    points: Sequence[Sequence[float] | Point] = ()
    """Where to look."""
    problem: bool = True
    """False for a note: something that may well be meant."""


@dataclass(frozen=True)
class Report:
    site: Problem
    """With those robots and tasks whose names are known."""
    summary: str
    findings: list[Finding]

    @property
    def problems(self) -> int:
        return sum(finding.problem for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """As `opmatsp check --json` prints it."""
        return {
            "summary": self.summary,
            "problems": self.problems,
            "findings": [each._asdict() for each in self.findings],
        }


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
