"""The part of a file that the user means, where it holds several."""

import warnings
from collections.abc import Collection
from typing import NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.model.listing import first_few


class Choices(NamedTuple):
    """Empty for none."""

    vehicle_type: str = ""
    level: str = ""
    graph: str = ""

    def warn_of_unused(self, where: str, *used: str) -> None:
        for name, value in self._asdict().items():
            if value and name not in used:
                warnings.warn(f"{name} has no effect {where}; leave it out", stacklevel=3)

    def check(self, name: str, options: Collection[str]) -> None:
        if (value := getattr(self, name)) and value not in options:
            raise InputError(f"{name} {value!r} is not in the file, which has {_listed(options) or 'none'}")

    def settle(self, **options: Collection[str]) -> "Choices":
        """With each choice that has one option made. The error lists the options of all that are open."""
        for name, some in options.items():
            self.check(name, some)
        unmade = {name: some for name, some in options.items() if not getattr(self, name)}
        asks = [
            f"{name} (on the command line --{name.replace('_', '-')}) to one of {_listed(some)}"
            for name, some in unmade.items()
            if len(some) > 1
        ]
        if asks:
            levels = "; several levels at once are not supported" if len(unmade.get("level", ())) > 1 else ""
            raise InputError(f"the file leaves a choice: set {', and '.join(asks)}{levels}")
        return self._replace(**{name: next(iter(some), "") for name, some in unmade.items()})


def _listed(options: Collection[str]) -> str:
    return (
        ", ".join(map(repr, options)) if len(options) <= 50 else first_few([repr(each) for each in options])
    )
