"""Numbers in a table, whose decimal mark depends on the country of whoever saved it."""

import re
import warnings
from collections.abc import Iterable

from opmatsp_ros.errors import InputError

_PLAIN = re.compile(r"[+-]?\d*(?P<mark>[.,])\d*(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[.,'\u2019\s])\d{3}((?P=group)\d{3})*((?P<mark>[.,])\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")


class Exact(str):
    """A number that was stored as one, so that its point is surely a decimal point."""


class Decimals:
    """Rewrites a table's numbers with a decimal point and no grouping.

    Only a form like 1.234 or 1,234 can be read in two ways. The table's other numbers settle it, or failing
    those its delimiter; if they do not, it is refused.
    """

    def __init__(self, name: object, numbers: Iterable[str], delimiter: str) -> None:
        self._name = name
        self._marks = {
            mark
            for spelt in {each for each in numbers if not isinstance(each, Exact)}
            if (mark := _rewrite(_bare(spelt))[1])
        }
        self._unsure = not self._marks and delimiter not in (",", ";")
        self._marks = self._marks or {"," if delimiter == ";" else "."}

    def plain(self, column: str, spelt: str) -> str:
        if isinstance(spelt, Exact):
            return spelt
        if spelt.endswith("%") and not spelt.endswith("%%"):
            return self.plain(column, spelt[:-1].rstrip().rstrip("%")) + "%"
        spelt = _bare(spelt)
        if not (either := _EITHER.fullmatch(spelt)):
            return _rewrite(spelt)[0]
        mark = either["mark"]
        if self._marks != {mark}:
            decimal = spelt.replace(mark, ".")
            raise InputError(
                f"{column} {spelt!r} could be {decimal} or {spelt.replace(mark, '')}; "
                f"write {spelt}0 for the first, or save without thousands separators"
            )
        if self._unsure:
            self._unsure = False
            warnings.warn(f"{self._name}: read the point in {spelt} as a decimal point", stacklevel=2)
        return spelt.replace(",", ".")


def _bare(spelt: str) -> str:
    # An apostrophe is how a spreadsheet keeps a leading minus from starting a formula.
    return spelt.removeprefix("'").replace("\u2212", "-")


def _rewrite(spelt: str) -> tuple[str, str | None]:
    """The number with a decimal point, and the decimal mark that its spelling proves."""
    if len(spelt) > 400 or _EITHER.fullmatch(spelt):
        return spelt, None
    if plain := _PLAIN.fullmatch(spelt):
        return spelt.replace(",", "."), plain["mark"]
    if (grouped := _GROUPED.fullmatch(spelt)) and grouped["group"] != grouped["mark"]:
        return spelt.replace(grouped["group"], "").replace(",", "."), grouped["mark"]
    return spelt, None
