"""Printing for people. Ids come from users' files, so they never pass as markup or terminal codes."""

from collections.abc import Iterable, Mapping, Sequence

Cell = str | float


def printable(text: str) -> str:
    """One line, with control characters spelt out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def figure(value: float) -> str:
    """A number to two decimal places at most."""
    return f"{value:.2f}".rstrip("0").removesuffix(".")


def describe_names(names: Mapping[str, str]) -> str:
    """A task's pod, and where it goes, as far as they have names."""
    destination = names.get("station") or names.get("target")
    return " ".join(filter(None, (names.get("pod"), destination and f"to {destination}")))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Columns of numbers are aligned right; long text wraps."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        numeric = any(not isinstance(row[i], str) for row in rows)
        table.add_column(
            Text(heading), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in rows:
        table.add_row(*(Text(printable(cell) if isinstance(cell, str) else figure(cell)) for cell in row))
    Console().print(table)
