"""Long lists of ids, cut short for a message of one line."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice

_SHOWN = 10
"""How many items of a list a message spells out."""


def first_few(items: Collection[str], separator: str = ", ") -> str:
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return separator.join(islice(items, _SHOWN)) + more


def quoted(ids: Iterable[str]) -> str:
    return first_few([repr(name) for name in ids])


def by_cause(causes: Mapping[str, str]) -> str:
    """From id -> cause: each cause once, after the ids that have it."""
    groups: dict[str, list[str]] = {}
    for name, cause in causes.items():
        groups.setdefault(cause, []).append(name)
    return first_few([f"{quoted(ids)} ({cause})" for cause, ids in groups.items()], "; ")
