"""Which column of a table is which."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from opmatsp_ros.errors import InputError

MAX_TITLE_LINES = 100
SEARCHED_COLUMNS = 1_000
"""The header is known by its required columns, which are looked for this far into each line."""

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


class Columns(NamedTuple):
    """The columns that a kind of table may have."""

    noun: str
    units: Mapping[str, str]  # By name; empty for a column that has no unit.
    required: Sequence[Sequence[str]]
    """With coordinates, and with a name in their place. Both start with the column that names a row."""
    aliases: Sequence[str]
    """Other titles for that first column."""
    later: frozenset[str]
    """Those that release 1.0 ignored. In a table that it read, they must never be the cause of a refusal."""

    def names(self, header: Sequence[str]) -> list[str]:
        """Each column's own name, or "" for one that we do not know."""
        known, titles = {_squash(name): name for name in self.units}, [_squash(title) for title in header]
        key = self.required[0][0]
        if key not in titles and (alias := next((a for a in map(_squash, self.aliases) if a in titles), "")):
            known[alias] = key
        return [known.get(title, "") for title in titles]

    def is_of_release_1(self, names: Sequence[str]) -> bool:
        """Whether a table with these columns has coordinates, as that release required."""
        return set(self.required[0]).issubset(names)

    def checked_names(self, place: str, header: Sequence[str]) -> list[str]:
        names = self.names(header)
        lenient = self.later if self.is_of_release_1(names) else frozenset()
        unfit = set()
        for title, name in zip(header, names, strict=True):
            wanted, unit = self.units.get(name), _UNIT.search(title)
            if name and names.count(name) > 1:
                fault = f"the header has the column {name} twice; keep one"
            elif wanted and unit and unit.start() and unit[1].strip().lower() != wanted:
                fault = f"column {title!r} must be in {wanted}; convert it"
            else:
                continue
            if name not in lenient:
                raise InputError(f"{place}: {fault}")
            unfit.add(name)
        return ["" if name in unfit else name for name in names]

    def find_header(self, lines: Sequence[Sequence[str]]) -> tuple[int, bool]:
        """The index of the header and True; or else of the line that is most like one, and False."""
        found = [set(self.names(list(set(titles[:SEARCHED_COLUMNS])))) - {""} for titles in lines]
        for required in self.required:
            for index, names in enumerate(found):
                if names.issuperset(required):
                    return index, True
        return max(range(len(found)), key=lambda index: len(found[index]), default=0), False

    def no_header(self, path: object, row: int, titles: Sequence[str], separated: str = "") -> str:
        """What is wrong, given the line that is most like a header."""
        found, (points, named) = set(self.names(titles[:SEARCHED_COLUMNS])) - {""}, self.required
        if len(found) < 2:
            return (
                f"{path}: found no header row with the columns {', '.join(points)}{separated}, nor with "
                f"{', '.join(named)}"
            )
        wanted = named if named[-1] in found else points
        missing = " or ".join(name for name in wanted if name not in found)
        other = (
            f", nor a column {named[-1]} for a name" if found.isdisjoint([*points[-2:], named[-1]]) else ""
        )
        return f"{path}, row {row}: the header has no column {missing}{other}"

    def check_title(self, place: str, titles: Sequence[str], by_name: bool) -> None:
        """Sorting a whole sheet moves its header down among the data, which must not pass for a title."""
        cells = [cell.strip() for cell in titles[:SEARCHED_COLUMNS] if cell.strip()]
        numbers = sum(bool(re.fullmatch(r"[+-]?\d*[.,]?\d+", cell[:100])) for cell in cells)
        has_kind = by_name and any(cell.lower() in ("pick", "replenish", "move") for cell in cells)
        if (
            len(cells) >= len(self.required[0])
            and (numbers >= 2 or has_kind)
            and not cells[0].startswith("#")
        ):
            raise InputError(f"{place}: this looks like data but stands above the header; move it below")


def _squash(title: str) -> str:
    """'Pod X (m)', 'pod_x' and 'podX' are one column."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", title.strip()) or title).lower()
