"""A comparison as rows of text."""

from opmatsp_ros.sim.run import TOTALS, Comparison

HEADINGS = ("", "allocator", "STA", "change")
_LABELS = (
    "empty travel (m)",
    "sum of cost (m)",
    "makespan (s)",
    "mean release to finish (s)",
    "worst release to finish (s)",
)


def comparison_lines(comparison: Comparison) -> list[str]:
    """A table in aligned columns, for a terminal or a log."""
    runs = comparison.allocator, comparison.sta
    rows: list[tuple[str, ...]] = [HEADINGS, ("tasks done", *(f"{len(run.log):,}" for run in runs), "")]
    for label, total in zip(_LABELS, TOTALS, strict=True):
        change = comparison.change(total)
        figures = (f"{getattr(run, total):,.1f}" for run in runs)
        rows.append((label, *figures, "" if change is None else f"{change:+.1%}"))
    if any(run.has_deadlines for run in runs):
        rows.append(("tasks late", *(f"{len(run.late):,}" for run in runs), ""))
        rows.append(("lateness (priority x s)", *(f"{run.lateness:,.1f}" for run in runs), ""))
    if comparison.allocator.charges is not None:
        rows.append(("stops to charge", *(f"{len(run.charges or ()):,}" for run in runs), ""))
        rows.append(("lowest charge", *(f"{run.lowest_charge or 0:.1%}" for run in runs), ""))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
