"""The results as Markdown, ours beside the paper's."""

from collections.abc import Sequence

from benchmarks.paper import published
from benchmarks.paper.claims import claims
from benchmarks.paper.experiments import LARGE_ALGORITHMS
from benchmarks.paper.findings import TITLES, Findings, gap, size_name
from benchmarks.paper.published import LARGE, SIZES
from benchmarks.paper.runs import WEIGHTS, Result
from benchmarks.reporting import table

_SIZE_NAMES = [size_name(size) for size in SIZES]


def report(found: Findings, machine: str) -> str:
    verdicts = [(claim, "yes" if holds else "**no**", figures) for claim, holds, figures in claims(found)]
    parts = [
        _conditions(found, machine),
        "### Which claims hold",
        table(["The paper's claim", "Holds here", "Our figures"], verdicts),
        *_table_1(found),
        *_table_2(found),
        *_table_4(found),
        *_table_5(found),
    ]
    return "\n\n".join(parts) + "\n"


def _conditions(found: Findings, machine: str) -> str:
    plan = found.plan
    minutes = sum(found.results[run].seconds for run in plan.runs()) / 60
    rows = [
        ("ILP engine", f"`ilp-{plan.engine}`", "Gurobi", "`--engine`"),
        ("ILP time limit", f"{plan.ilp_seconds:g} s", "900 s", "`--ilp-seconds`"),
        ("Optima from", f"`exact`, {plan.exact_seconds:g} s at most", "the ILP", "`--exact-seconds`"),
        ("Instances of each small size against STA", plan.instances, 1, "`--instances`"),
        ("GA runs, small sizes", plan.repeats, 10, "`--repeats`"),
        ("Generations, small sizes", f"{plan.generations:,}", "5,000", "`--generations`"),
        ("GA runs, 5 × 100", plan.large_repeats, 10, "`--large-repeats`"),
        (
            "Generations, 5 × 100",
            f"{plan.large_generations:,} and {4 * plan.large_generations:,}",
            "5,000 and 20,000",
            "`--large-generations`",
        ),
    ]
    total = len(SIZES) * len(WEIGHTS) * plan.instances
    return (
        f"Measured on {machine}, in {minutes:.1f} minutes on one thread. `exact` proved "
        f"{total - found.unproven()} of the {total} optima"
        + ("; its best plan stands for the rest.\n\n" if found.unproven() else ".\n\n")
        + table(["", "This run", "The paper", "Flag"], rows)
    )


def _table_1(found: Findings) -> list[str]:
    def seconds(result: Result) -> str:
        return f"{result.seconds:.2f}" if result.optimal else f"limit, gap {100 * result.gap:.1f} %"

    rows = []
    for aim in WEIGHTS:
        theirs = ["limit" if value >= 900 else f"{value:g}" for value in published.SECONDS[aim]]
        rows += [
            (TITLES[aim], "the paper", *theirs),
            ("", f"`ilp-{found.plan.engine}`", *(seconds(found.ilp(size, aim)) for size in SIZES)),
            ("", "`exact`", *(seconds(found.exact(size, aim)) for size in SIZES)),
        ]
    return [
        "### Table 1 and Figure 6: seconds to the proof",
        "Our times include breaking the tie by the other objective.",
        table(["Objective", "Solver", *_SIZE_NAMES], rows),
        "![The ILP's time against n!](images/paper-figure-6.png)",
    ]


def _table_2(found: Findings) -> list[str]:
    rows = []
    for measure, title in TITLES.items():
        pairs = [(getattr(found.sta(size), measure), found.optimum(size, measure)) for size in SIZES]
        rows += [
            (title, "ours", *(f"{sta:g} → {best:g} ({gap(sta, best):.1f} %)" for sta, best in pairs)),
            (
                "",
                f"ours, mean of {found.plan.instances}",
                *(f"{found.gain(s, measure):.1f} %" for s in SIZES),
            ),
        ]
        if theirs := published.AGAINST_STA.get(measure):
            rows.append(("", "the paper", *(f"{sta:g} → {ilp:g} ({cut:g} %)" for sta, ilp, cut in theirs)))
    return [
        "### Table 2 and Figure 11: STA → the optimum",
        table(["Measure", "Source", *_SIZE_NAMES], rows),
        "![Cost per robot under each objective and under STA](images/paper-figure-11.png)",
    ]


def _table_4(found: Findings) -> list[str]:
    parts = [
        "### Table 4 and Figures 13 and 14: the GAs' gap to the optimum",
        "Per cent, best run / mean run. The paper's are in brackets; its makespan gaps at the two larger "
        "sizes are to an unproven plan, which is how some are negative.",
    ]
    for aim, number in zip(WEIGHTS, (13, 14), strict=True):
        rows = [
            [
                f"`{name}`",
                *(
                    "{:.1f} / {:.1f} ({:.1f} / {:.1f})".format(*found.ga_gaps(size, name, aim), *theirs)
                    for size, theirs in zip(SIZES, gaps, strict=True)
                ),
            ]
            for name, gaps in published.GA_GAPS[aim].items()
        ]
        image = f"![{TITLES[aim]} of the eight GAs](images/paper-figure-{number}.png)"
        parts += [table([TITLES[aim], *_SIZE_NAMES], rows), image]
    return parts


def _table_5(found: Findings) -> list[str]:
    def cells(runs: Sequence[tuple[float, float]]) -> list[str]:
        gains = " / ".join(f"{gap(short, long):.2f}" for short, long in zip(*runs, strict=True))
        return [*(f"{best:,.0f} / {average:,.0f}" for best, average in runs), f"{gains} %"]

    rows = []
    for aim in WEIGHTS:
        for name in LARGE_ALGORITHMS:
            rows += [
                (TITLES[aim], f"`{name}`", *cells(found.large_ga(name, aim))),
                ("", "the paper's", *cells(published.LARGE_RUNS[aim][name])),
            ]
    others = [
        ("STA", *(f"{getattr(found.sta(LARGE), measure):,.0f}" for measure in TITLES)),
        ("`auto`, 1 s", *(f"{found.auto(measure):,.0f}" for measure in TITLES)),
    ]
    return [
        "### Table 5: 5 robots and 100 tasks",
        "Best run / mean run. The instances differ, so compare the gaps only.",
        table(["Objective", "GA", "Short runs", "Four times the generations", "Gap"], rows),
        table(["On our instance", *TITLES.values()], others),
    ]
