"""`opmatsp check`: say what is wrong with a site before a robot moves."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opmatsp_ros.cli import options
from opmatsp_ros.cli.output import printable

if TYPE_CHECKING:
    from opmatsp_ros.checking import Report

_SHOWN_OF_A_KIND = 20


@click.command(short_help="Say what is wrong with a site, before a robot moves.")
@options.problem_options
@options.path_option("--plot", "Draw the site with the findings marked, as .png or .svg.")
@options.json_option
def check(path: Path | None, plot: Path | None, as_json: bool, **given: Any) -> int:
    """Check a map or graph, its locations and, if there are any, robots and tasks.

    FILE is an instance file, or the map itself. The exit code is 1 if a problem is found; notes leave it 0.
    """
    from opmatsp_ros import checking, plots
    from opmatsp_ros.files.maps.graphs.formats import is_map

    options.refuse_overwriting([plot], given | {"path": path})
    if plot:
        plots.check_still_path(plot)
    if path and given["map"] is None and is_map(path):
        path, given["map"] = None, path
    report = checking.check(path, **given)
    if plot:
        plots.save_findings(report, plot)
    if as_json:
        click.echo(json.dumps(report.to_dict()))
    else:
        _print_report(report)
    return int(report.problems > 0)


def _print_report(report: "Report") -> None:
    from opmatsp_ros.checking.findings import counted

    click.echo(f"The site is {report.summary}.")
    seen: Counter[str] = Counter()
    for finding in report.findings:
        seen[finding.kind] += 1
        if seen[finding.kind] <= _SHOWN_OF_A_KIND:
            click.echo(
                printable(f"{'problem' if finding.problem else 'note'}: {finding.kind}: {finding.message}")
            )
    for kind, count in seen.items():
        if count > _SHOWN_OF_A_KIND:
            click.echo(f"and {count - _SHOWN_OF_A_KIND:,} more of the kind {kind!r}, which --json lists")
    notes = len(report.findings) - report.problems
    found = f"{counted(report.problems, 'problem')} found" if report.problems else "No problems found"
    click.echo(f"{found}, and {counted(notes, 'note')}." if notes else f"{found}.")
