from dataclasses import replace

import pytest

from benchmarks.paper import published
from benchmarks.paper.claims import claims
from benchmarks.paper.experiments import QUICK
from benchmarks.paper.findings import Findings, gap
from benchmarks.paper.report import report
from benchmarks.paper.runs import Result, Store


def result(value):
    return Result(value, value, value, True, 0.0, 1.0, [value])


def findings(sta):
    values = {"sta": sta, "exact": 50}
    return Findings(QUICK, {run: result(values.get(run.solver, 80)) for run in QUICK.runs()})


def test_our_gap_is_the_one_in_the_papers_table_2():
    for sta, ilp, printed in (row for rows in published.AGAINST_STA.values() for row in rows):
        assert gap(sta, ilp) == pytest.approx(printed, abs=0.06)


@pytest.mark.parametrize(
    ("sta", "expected"), [(100, [True, True]), (75, [True, False]), (60, [False, False])]
)
def test_a_claim_holds_only_if_the_figures_bear_it_out(sta, expected):
    assert [holds for claim, holds, _ in claims(findings(sta)) if "below STA" in claim] == expected


def test_the_report_sets_our_figures_beside_the_papers():
    text = report(findings(100), "a machine")
    assert "| Makespan | ours | 100 → 50 (50.0 %)" in text
    assert "| `sga` | 37.5 / 37.5 (1.8 / 6.2) |" in text


def test_a_run_resumes_after_a_line_cut_short_and_not_from_other_settings(tmp_path):
    path, (first, second) = tmp_path / "runs.jsonl", QUICK.small_ga((3, 10), "ega", "makespan")
    Store(path).add(first, result(1))
    path.write_text(path.read_text() + '\n[{"robots": 3, "ta')
    Store(path).add(second, result(2))
    results = Store(path).results
    assert results == {first: result(1), second: result(2)}
    assert not results.keys() & set(replace(QUICK, generations=21).runs())
