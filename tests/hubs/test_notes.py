"""What the screen says of a hub is true of it."""

import shlex
import shutil
from copy import copy
from dataclasses import replace

import pytest
from hubs.made_up_hub import DATES, entry, oracle, task, write_hub

import corrcomb
from corrcomb.output.backtests.answer import answer


@pytest.fixture(scope="module")
def two_targets(tmp_path_factory):
    tasks = task(DATES), task(DATES, "deaths", [0.25, 0.5, 0.75])
    folder = tmp_path_factory.mktemp("two")
    return write_hub(folder, entry(*tasks), outcomes=oracle(["cases", "deaths"]))


@pytest.fixture(scope="module")
def result(two_targets):
    return corrcomb.backtest(two_targets, quantiles=True)


def answer_with(result, decision):
    changed = copy(result)
    vars(changed)["decision"] = decision
    return answer(changed, result.setting)


def flat(done):
    return " ".join(f"{done.out} {done.message}".split())


def test_the_next_command_writes_a_submission(two_targets, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli(["backtest", two_targets, "--quantiles", "--no-write"])
    (line,) = [line for line in done.out.splitlines() if line.startswith("Next: ")]
    assert cli(shlex.split(line)[2:]).status == 0
    assert len(list(tmp_path.glob("submissions/myteam-ensemble/*.csv"))) == len(DATES)


def test_python_is_pointed_to_combine_too(result):
    assert result.advice.command.startswith("corrcomb.combine(")


def test_each_column_of_coverage_says_how_many_forecasts_it_counts(two_targets, cli, result):
    shown = flat(cli(["backtest", two_targets, "--quantiles", "--no-write", "--explain"]))
    total = result.scores["n"]["median"]
    for level in (80, 50):
        assert f"In {level}% counts only the {total // 2} of {total} scored" in shown
    assert "Filled in" not in shown


def test_an_extrapolated_interval_is_named(two_targets, cli):
    shown = flat(cli(["forecast", two_targets, "--quantiles", "--no-write"]))
    assert "The 80% intervals of deaths/01, deaths/02 are extrapolated" in shown


def test_a_short_record_of_quantiles_cites_no_evidence_on_points(result):
    short = replace(result.decision, doubt="short", choice=result.decision.contender("auto"))
    words = answer_with(result, short)
    assert "lost in some" in words.sureness


@pytest.mark.parametrize(("total", "is_given"), [(1.36, True), (0.95, False)])
def test_an_aside_for_auto_comes_with_a_whole_record_that_is_against_it(result, total, is_given):
    decision = result.decision
    later = replace(decision.against_mean, ratio=1.02, in_units=0.88)
    keeps = replace(
        decision,
        choice=decision.contender("median"),
        proof=replace(decision.proof, contest=later),
        auto_overall=replace(decision.auto_overall, ratio=total, in_units=total),
        contrary_total=None,
    )
    figure = answer_with(result, keeps).figure
    assert "is 12% lower" in figure
    assert ("(min_train=0) that total is 36% higher" in figure) == is_given


@pytest.mark.parametrize("missed", [[], [DATES[7]]])
def test_a_backdated_round_leaves_no_gap_but_a_missed_round_does(tmp_path, missed):
    late = [date for date in DATES[4:] if date not in missed]
    hub = write_hub(tmp_path, entry(task(DATES[:4], horizon=[-1, 0])), entry(task(late)))
    reading = corrcomb.combine(hub, "median", quantiles=True).attrs["reading"]
    assert ("Left as gaps" in reading) == bool(missed)
    assert (f"2 weeks ({DATES[7]}, {DATES[8]})" in reading) == bool(missed)


def test_a_hub_without_outcomes_gets_no_note_on_corrections(tmp_path, cli):
    hub = write_hub(tmp_path / "hub")
    shutil.rmtree(hub / "target-data")
    said = cli(["combine", hub, "--quantiles", "--out", tmp_path / "out"]).message
    assert "nothing can be learned or corrected" in said
    assert "mean+hist" not in said


def test_an_empty_folder_is_told_what_a_hub_has(tmp_path, cli):
    assert "hub-config/tasks.json" in cli(["backtest", tmp_path, "--quantiles"]).message
