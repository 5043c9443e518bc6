"""The options of Tables 3 and 4: each takes effect or is named, and the notes state it."""

import re

import pandas as pd
import pytest

import corrcomb


@pytest.fixture
def with_config(cli, tmp_path):
    def call(command, settings):
        (tmp_path / "mine.yaml").write_text(f"extends: paper\n{settings}")
        done = cli(command, "--demo --no-write --config mine.yaml")
        assert done.status == 0, done.message
        return done

    return call


@pytest.mark.parametrize("baseline", ["mean+0.5", "nonneg", "id-2"])
def test_a_baseline_is_what_every_row_is_divided_by_and_tested_against(baseline):
    table = corrcomb.opt_table(baseline=baseline, demo=True).set_index("method")
    expected = table["msfe"] / table.loc[baseline, "msfe"]
    assert table["relative_msfe"].to_numpy() == pytest.approx(expected.to_numpy())
    assert table.loc[baseline, "dm_p"] == 1
    assert table.loc["mean", "dm_p"] < 1


def test_gls_against_the_corrected_mean(real, reference):
    table = real("opt-table --baseline mean+0.5 --impute mean --no-write --format csv").csv
    variants = reference("table4_variants.csv").set_index(["impute", "min_rows", "min_train"])
    expected = variants.loc["mean", 70, 24]
    found = table.set_index("method").loc["gls", "relative_msfe"]
    assert found == pytest.approx(expected["gls"] / expected["mean+0.5"], abs=3e-4)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--impute none --baseline 3", {"impute": "none", "baseline": 3}),
        ("--forecasters 1 2 --detail", {"forecasters": [1, 2], "detail": True}),
        ("--hindsight", {"hindsight": True}),
        (
            "--method weights --weights 1=0.3,id-2=0.7",
            {"methods": "weights", "weights": {1: 0.3, 2: 0.7}},
        ),
    ],
)
def test_python_has_the_options_of_the_command(cli, flags, keywords):
    printed = cli("opt-table --demo --no-write --format csv", flags).csv
    frame = corrcomb.opt_table(demo=True, **keywords)
    pd.testing.assert_frame_equal(frame, printed, check_dtype=False, check_categorical=False)


def test_an_open_end_reads_the_newest_survey_and_says_that_the_panel_changed(real, tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: paper\noptimal: {surveys: {end: null}}")
    done = real("opt-table --no-write --config mine.yaml --format csv")
    people = done.csv["method"].str.startswith("id-").sum()
    assert people > 6
    assert f"{people} forecasters have at least 70 rows in them, against 6 in" in done.message
    assert "--forecasters 421 426" in done.message
    assert "data end in" not in done.message
    assert "change the panel" not in real("opt-table --no-write").message


def test_the_configs_lagged_error_puts_table_4_in_real_time(cli, with_config):
    done = with_config("opt-table --format csv", "horizon: [1, 2]\nsignal: lagged-error")
    in_time = cli("opt-table --demo --no-write --real-time --format csv").csv
    pd.testing.assert_frame_equal(done.csv, in_time)
    assert "Warning: Table 4 has one horizon, so it uses 1 and not 2." in done.message
    late = with_config("opt-table --no-real-time --format csv", "signal: lagged-error")
    assert not late.csv.equals(in_time)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "settings", "warning"),
    [
        ("opt-table", "signal: revision", "uses the signal previous-error, and not revision"),
        (
            "opt-table",
            "consensus: median\nguard: true",
            "does not use the config's consensus, guard",
        ),
        ("opt-table", "growth: true", "Table 4 stays in levels"),
        ("opt-table", "last_survey: {default: 2015Q1}", "past the config's last_survey"),
        ("opt-table", "optimal: {weights: {1: 1}}", "The weights have no effect"),
        ("opt-table", "optimal: {methods: [mean], impute: mean}", "The imputation has no effect"),
        ("opt-table", "optimal: {forecasters: [1, 2], min_rows: 5}", "min_rows has no effect"),
        ("spf-table", "growth: true", "for want of growth rates: UNEMP, CPI"),
        ("spf-table", "test: dm", "The test dm has no effect"),
        ("spf-table", "tabular: true\ncaption: Mine", "The caption has no effect"),
    ],
)
def test_a_setting_that_cannot_be_used_is_named(with_config, command, settings, warning):
    assert warning in with_config(command, settings).message


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "settings", "stated"),
    [
        ("opt-table", "optimal: {real_time: true}", "UNEMP forecasts in real time"),
        ("opt-table", "optimal: {impute: mean}", "replaced by the mean of the others"),
        ("opt-table", "optimal: {min_train: 16}", "estimated on 16 quarters"),
        ("opt-table", "optimal: {min_rows: 60}", "at least 60 surveys"),
        ("opt-table", "optimal: {surveys: {start: 1995Q1}}", "those from 1995Q1 to 2019Q4"),
        ("opt-table --hindsight", "optimal: {forecasters: [1, 2]}", "by their IDs: 1, 2"),
        ("opt-table", "optimal: {baseline: gls}", "One-step combination and correction (GLS)”"),
        ("spf-table", "guard: true", "Outlying errors are clipped"),
        ("spf-table", "drop_rebased: true", "change of base year are neither scored"),
        ("spf-table", "historical: {exclude: []}", "with none left out"),
        ("spf-table", "exclusions: {covid: {end: 2022Q4}}", "not learn from 2020Q1 to 2022Q4"),
        ("spf-table", "last_survey: {CPI: 2020Q1}", "2020Q1 for CPI"),
        (
            "spf-table",
            "historical: {warm_up: {CPI: {factor: 0}}}",
            "fixed at 0 up to 1993Q3 for CPI",
        ),
    ],
)
def test_the_notes_state_a_setting_that_is_not_the_papers(with_config, command, settings, stated):
    command += " --format latex"
    assert stated in with_config(command, settings).out
    assert stated not in with_config(command, "").out


@pytest.mark.parametrize("command", ["spf-table --var CPI", "opt-table"])
def test_caption_digits_and_tabular_as_flags_and_as_keys(cli, with_config, command):
    def body(done):
        """Comments and labels name the command and the file, so they are left out."""
        return re.sub(r"(?m)^%.*|\\label\{.*?\}", "", done.out).strip()

    command += " --format latex"
    flagged = cli(command, "--demo --no-write --digits 5", ["--caption", "Gains & 5% losses"])
    assert body(flagged) == body(with_config(command, "digits: 5\ncaption: Gains & 5% losses"))
    assert r"Gains \& 5\% losses" in flagged.out
    assert re.search("corrected mean forecast|combined UNEMP forecasts, 2006Q2", body(flagged))
    frame = cli(command.replace("latex", "csv"), "--demo --no-write").csv
    assert f"{frame.filter(like='relative_').iloc[0, 0]:.5f}" in flagged.out

    bare = cli(command, "--demo --no-write --tabular")
    assert body(bare) == body(with_config(command, "tabular: true"))
    assert r"\begin{tabular}" in bare.out
    assert "caption" not in body(bare)


def test_a_table_that_is_set_otherwise_does_not_replace_the_usual_one(cli, tmp_path):
    for flags in (
        "",
        "--digits 2",
        "--tabular",
        "--caption Mine",
        "--impute mean",
        "--baseline gls",
    ):
        assert cli("opt-table --demo", flags).status == 0
    assert len(list((tmp_path / "results").glob("*.tex"))) == 6
