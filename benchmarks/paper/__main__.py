"""Repeat the paper's Tables 1, 2, 4 and 5 and Figures 6, 11, 13 and 14."""

import re
from dataclasses import replace
from importlib.metadata import packages_distributions, version
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from benchmarks.paper.experiments import FULL, QUICK, Experiments
from benchmarks.paper.figures import save_figures
from benchmarks.paper.findings import Findings
from benchmarks.paper.report import report
from benchmarks.paper.runs import Run, Store, perform
from benchmarks.reporting import RESULTS, machine
from opmatsp_ros import InputError

_ROOT = Path(__file__).parents[2]
_RESULTS = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)
_COUNT, _SECONDS = click.IntRange(min=1), click.FloatRange(min=0, min_open=True)


@click.command()
@click.option("--quick", "preset", flag_value="quick", help="Tiny limits, to see that it works.")
@click.option("--full", "preset", flag_value="full", help="The paper's repeats and limits; takes hours.")
@click.option("--engine", type=click.Choice(["highs", "gurobi"]), help="Gurobi needs a full licence here.")
@click.option("--ilp-seconds", type=_SECONDS, help="Time limit of each ILP run.")
@click.option("--exact-seconds", type=_SECONDS, help="Time limit of each proof of an optimum.")
@click.option("--instances", type=_COUNT, help="Instances of each small size, against STA.")
@click.option("--repeats", type=_COUNT, help="Runs of each GA on each small size.")
@click.option("--generations", type=_COUNT, help="Generations on the small sizes.")
@click.option("--large-repeats", type=_COUNT, help="Runs of each GA on 5 x 100.")
@click.option("--large-generations", type=_COUNT, help="Generations of the short runs on 5 x 100.")
@click.option(
    "--fresh", is_flag=True, help="Discard earlier results, as is needed after a change to a solver."
)
@click.option("--docs", is_flag=True, help="Also put the tables in docs/paper.md and the figures beside it.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=RESULTS / "paper",
    help="Folder for the results.",
)
def main(preset: str | None, fresh: bool, docs: bool, out: Path, **given: Any) -> None:
    """Repeat the paper's experiments and print the results as Markdown. Run it again to resume."""
    plan = {"quick": QUICK, "full": FULL}.get(preset or "", Experiments())
    plan = replace(plan, **{name: value for name, value in given.items() if value is not None})
    out.mkdir(parents=True, exist_ok=True)
    if fresh:
        (out / "runs.jsonl").unlink(missing_ok=True)
    store = Store(out / "runs.jsonl")
    try:
        _complete(plan.runs(), store)
    except InputError as error:
        raise click.ClickException(str(error)) from None

    found = Findings(plan, store.results)
    text = report(found, _machine(plan))
    (out / "paper.md").write_text(text, encoding="utf-8")
    save_figures(found, out / "images")
    if docs:
        page = _ROOT / "docs/paper.md"
        page.write_text(_RESULTS.sub(lambda _: text, page.read_text(encoding="utf-8")), encoding="utf-8")
        save_figures(found, _ROOT / "docs/images")
    click.echo(text)


def _complete(runs: list[Run], store: Store) -> None:
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=1) as progress:
        missing = [run for run in runs if run not in store.results]
        bar = progress.add_task("paper", total=len(runs), completed=len(runs) - len(missing))
        for run in missing:
            progress.update(bar, description=f"{run.solver} {run.robots} x {run.tasks}".ljust(22))
            store.add(run, perform(run))
            progress.advance(bar)


def _machine(plan: Experiments) -> str:
    packages = ["highspy" if plan.engine == "highs" else "gurobipy", *packages_distributions()["geatpy"][:1]]
    versions = " and ".join(f"{name} {version(name)}" for name in packages)
    return f"{machine()}, {versions}"


if __name__ == "__main__":
    main()
