"""Configs that hold only what differs, and the settings that they share with the flags."""

from dataclasses import replace

import pandas as pd
import pytest

from corrcomb import InputError
from corrcomb.replication.paper.config_file import load_config


@pytest.fixture
def config(tmp_path):
    def write(text, name="mine.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return write


def test_extending_and_changing_nothing_is_the_paper(config, paper):
    assert load_config(config("extends: paper")) == paper


def test_keys_merge_but_periods_and_lists_are_replaced(config, paper):
    mine = load_config(
        config(
            "extends: paper\nfactors: [0.25]\nperiods: {calm: {end: 2006Q4}}\n"
            "exclusions: {covid: {end: 2022Q4}}\nlast_survey: {rgdp: 2020Q1}\n"
            "optimal: {min_train: 30, methods: [mean]}"
        )
    )
    assert (mine.factors, list(mine.periods), mine.optimal.methods) == ([0.25], ["calm"], ["mean"])
    start, end = paper.spells(["covid"])["covid"]
    assert mine.spells(["covid"]) == {"covid": (start, end + 4)}
    assert mine.last_survey_of("RGDP") == start
    assert mine.last_survey_of("CPI") == paper.last_survey_of("CPI")
    assert (mine.optimal.min_train, mine.optimal.min_rows) == (30, paper.optimal.min_rows)


def test_a_path_starts_at_the_file_that_names_it(config):
    config("extends: paper\nfactors: [0.3]\nhorizon: 2", "shared/base.yaml")
    mine = load_config(config("extends: base.yaml\nhorizon: 3", "shared/mine.yaml"))
    assert (mine.factors, mine.horizon) == ([0.3], [3])


def test_a_cycle_is_refused(config):
    config("extends: mine.yaml", "other.yaml")
    with pytest.raises(InputError, match=r"mine\.yaml extends other\.yaml extends mine\.yaml"):
        load_config(config("extends: other.yaml"))


def test_a_mistake_is_named_in_the_file_that_has_it(config):
    config("extends: paper\n\noptimal: {min_train: 0}", "base.yaml")
    with pytest.raises(InputError, match=r"base\.yaml, line 3: optimal\.min_train"):
        load_config(config("extends: base.yaml\noptimal: {min_rows: 5}"))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "settings", "flags"),
    [
        ("spf-table", "horizon: [0, 2]\nsignal: revision", "--horizon 0 2 --signal revision"),
        ("spf-table", "consensus: median\nguard: true", "--consensus median --guard"),
        ("spf-table", "growth: true\nvariables: [RGDP]", "--growth --var RGDP"),
        ("opt-table", "horizon: 2\noptimal: {real_time: true}", "--horizon 2 --real-time"),
        ("opt-table", "optimal: {forecasters: [1, id-3]}", "--forecasters 1 3"),
    ],
)
def test_a_config_does_what_the_flags_do(cli, config, command, settings, flags):
    command += " --demo --no-write --format csv"
    by_config = cli(command, "--config", config(f"extends: paper\n{settings}")).csv
    pd.testing.assert_frame_equal(by_config, cli(command, flags).csv)
    assert not by_config.equals(cli(command).csv)


def test_several_horizons_and_signals_are_the_single_runs_together(cli):
    def table(flags):
        return cli("spf-table --demo --no-write --var CPI --format csv", flags).csv

    singles = [
        table(f"--horizon {horizon} --signal {signal}")
        for horizon in (1, 3)
        for signal in ("revision", "lagged-error")
    ]
    together = table("--horizon 1 3 --signal revision lagged-error")
    pd.testing.assert_frame_equal(together, pd.concat(singles, ignore_index=True))


def test_an_excluded_spell_is_neither_scored_nor_trained_on(cli, config, monkeypatch):
    from corrcomb.replication.paper import table4

    mine = config(
        "extends: paper\nexclusions: {odd: {start: 2010Q1, end: 2010Q4}}\n"
        "optimal: {exclude: [odd], methods: [mean, ols, mean+hist]}"
    )
    command = f"opt-table --demo --no-write --format csv --config {mine}"
    before, panel = cli(command).csv, table4.panel_archive

    def with_wild_outcomes(*arguments, **keywords):
        archive = panel(*arguments, **keywords)
        spell = [archive.label(t).startswith("2010") for t in archive.targets[:, 0]]
        spell[max(k for k, inside in enumerate(spell) if inside)] = False  # 2011Q1's signal
        actual, released = archive.actual.copy(), archive.released.copy()
        released[spell] = actual[spell] = actual[spell] + 1000
        return replace(archive, actual=actual, released=released)

    monkeypatch.setattr(table4, "panel_archive", with_wild_outcomes)
    pd.testing.assert_frame_equal(cli(command).csv, before)
    whole = cli("opt-table --demo --no-write --format csv").csv.set_index("method")
    assert whole.loc["mean", "msfe"] > 1000
    assert whole.loc["mean", "n"] - before.set_index("method").loc["mean", "n"] == 4


@pytest.mark.parametrize(("flags", "column"), [("", "robust_p"), ("--test dm", "dm_p")])
def test_the_stars_follow_the_test_that_was_chosen(real, flags, column):
    p = real("opt-table --no-write --format csv").csv.set_index("method")[column]
    lines = real("opt-table --no-write --stars", flags).out.splitlines()
    stars = {line.split()[0]: line.count("*") for line in lines if line.partition(" ")[0] in p}
    assert stars == {name: sum(p[name] < level for level in (0.1, 0.05, 0.01)) for name in p.index}
    assert any(stars.values())


@pytest.mark.slow
def test_replicate_names_the_settings_that_are_not_the_papers(real, config):
    done = real("replicate --no-write --config", config("extends: paper\nperiods: {a: {}}"))
    assert done.status == 1
    assert "These settings differ from the paper's: periods." in done.out
    assert "COVID" not in done.out.partition("Mismatches")[0]


def test_piped_output_speaks_of_no_bold(cli):
    done = cli("spf-table --demo --no-write")
    assert done.status == 0
    assert "best: the best fixed factor" in done.out
    assert "old" not in done.out


def test_a_childs_weights_replace_its_parents(config):
    config("extends: paper\noptimal: {weights: {1: 0.5, 2: 0.5}}", "base.yaml")
    mine = load_config(config("extends: base.yaml\noptimal: {weights: {2: 0.25, 3: 0.75}}"))
    assert mine.optimal.weights == {2: 0.25, 3: 0.75}


def test_a_config_that_refers_to_itself_is_refused(cli, config):
    config("historical: &loop\n  warm_up: *loop", "loop.yaml")
    mine = config("extends: loop.yaml\nhistorical: &loop\n  warm_up: *loop")
    done = cli("spf-table --demo --config", mine)
    assert done.status == 2
    assert "mine.yaml, line" in done.message


def test_the_survey_needs_the_keys_that_other_forecasts_can_do_without(config):
    with pytest.raises(InputError, match="line 2: periods: this key is missing or empty"):
        load_config(config("extends: paper\nperiods: {}"))
