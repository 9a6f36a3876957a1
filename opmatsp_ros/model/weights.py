"""The weights of the objective."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import checks
from opmatsp_ros.model.problem import Robot


class Weights(NamedTuple):
    """objective = travel weight * travel + makespan weight * makespan + delay weight * delay."""

    travel: float
    makespan: float
    delay: float = 0.0

    @classmethod
    def checked(cls, given: Iterable[float]) -> "Weights":
        """Make weights from two or three numbers that a user gave."""
        values = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
        if len(values) not in (2, 3):
            raise InputError(f"weights must be two or three numbers (travel, makespan, delay), not {given!r}")
        named = zip(cls._fields, values, strict=False)
        weights = cls(*(checks.non_negative(f"the {name} weight", value) for name, value in named))
        if not any(weights):
            raise InputError("the weights are all zero; set at least one, or leave them out for the default")
        return weights

    @classmethod
    def default(cls, robots: Sequence[Robot]) -> "Weights":
        """Price makespan as the distance the fleet could drive in it. Travel alone would idle robots."""
        return cls(1.0, float(sum(robot.speed for robot in robots)))

    @property
    def tie_break(self) -> "Weights":
        """What decides between plans with the same objective: all zero unless only one weight is set."""
        if sum(weight > 0 for weight in self) != 1:
            return Weights(0.0, 0.0)
        return Weights(0.0, 1.0) if self.travel else Weights(1.0, 0.0)

    def of(self, terms: tuple[float, float, float]) -> float:
        """The objective of (travel, makespan, delay)."""
        return self.travel * terms[0] + self.makespan * terms[1] + self.delay * terms[2]
