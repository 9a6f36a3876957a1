"""Pictures to files; the name's suffix picks the format. matplotlib is imported only to draw one."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import check_writable
from opmatsp_ros.model import Charge, Plan, Problem
from opmatsp_ros.plots.scenes import Scene
from opmatsp_ros.plots.tracks import Leg

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from opmatsp_ros.checking import Report

PathName = str | os.PathLike[str]


def check_plan_path(path: PathName) -> None:
    """Refuse a name that `save_plan` would fail on, before time goes into solving."""
    _check(Path(path), (".png", ".svg", ".gif", ".html"))


def check_still_path(path: PathName) -> None:
    """The same for `save_findings`."""
    _check(Path(path), (".png", ".svg"))


def check_runs_path(path: PathName) -> None:
    """The same for `save_runs`."""
    _check(Path(path), (".gif", ".png", ".svg", ".html"))


def save_plan(problem: Problem, plan: Plan, path: PathName) -> None:
    """Draw the routes, the cost per robot, the timeline, and any front or waits; or animate it.

    A GIF shows it alone, and a web page beside STA's plan.
    """
    check_plan_path(path)
    if Path(path).suffix.lower() == ".html":
        from opmatsp_ros.plots.replay import save_plan_replay

        save_plan_replay(problem, plan, Path(path))
        return
    with _drawing(path):
        from opmatsp_ros.plots.animation import save_gif
        from opmatsp_ros.plots.sheets import plan_sheet

        if Path(path).suffix.lower() == ".gif":
            title = "plan" if plan.clearance is None else f"plan, keeping {plan.clearance:g} m"
            save_gif(problem, {title: Scene.of_plan(problem, plan)}, Path(path))
        else:
            _save(plan_sheet(problem, plan), path)


def save_findings(report: "Report", path: PathName) -> None:
    """Draw a site, with what its check has found."""
    check_still_path(path)
    with _drawing(path):
        from opmatsp_ros.plots.findings import findings_sheet

        _save(findings_sheet(report), path)


def save_runs(
    problem: Problem,
    runs: Mapping[str, Sequence[Leg]],
    path: PathName,
    charges: Mapping[str, Sequence[Charge]] | None = None,
) -> None:
    """Draw named runs side by side: moving in a GIF or a web page, or as the routes driven in a PNG or SVG.

    With each run's `charges`, all but a GIF also show the batteries.
    """
    check_runs_path(path)
    if Path(path).suffix.lower() == ".html":
        from opmatsp_ros.plots.replay import save_replay

        scenes = {name: Scene.of_run(problem, legs) for name, legs in runs.items()}
        save_replay(problem, scenes, charges or {}, Path(path))
        return
    with _drawing(path):
        from opmatsp_ros.plots.animation import save_gif
        from opmatsp_ros.plots.sheets import runs_sheet

        if Path(path).suffix.lower() == ".gif":
            save_gif(problem, {name: Scene.of_run(problem, legs) for name, legs in runs.items()}, Path(path))
        else:
            _save(runs_sheet(problem, runs, charges or {}), path)


def _check(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: cannot draw in this format; end the name with {' or '.join(suffixes)}")
    check_writable(path)


@contextmanager
def _drawing(path: PathName) -> Iterator[None]:
    with warnings.catch_warnings():
        # Neither concerns our pictures. An old matplotlib calls a new pyparsing by its former names, and
        # a matplotlib from pip finds the 3-D toolkit of Ubuntu's.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("ignore", "Unable to import Axes3D")
        from opmatsp_ros.plots.style import styled

        try:
            with styled():
                yield
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _save(figure: "Figure", path: PathName) -> None:
    # Axes of a fixed aspect move after the first pass of the layout, which would push a title off the top.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    # Without the date, the same plan gives the same file.
    figure.savefig(path, metadata={"Date": None})
