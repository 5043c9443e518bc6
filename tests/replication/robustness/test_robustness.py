"""The robustness study, held to independent values, to the plain estimators and to the tables."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import paper_estimators as plain
import pytest

import corrcomb
from corrcomb.replication.paper.config_file import load_config
from corrcomb.replication.robustness.gain import Gain
from corrcomb.replication.robustness.study import robustness
from corrcomb.replication.spf.catalog import VARIABLES
from corrcomb.replication.spf.quarters import quarter

from support import ROOT, pdflatex, rows_of, survey_rows, workbook

CRISIS = (quarter("2008Q3"), quarter("2009Q4"))
TABLE4 = {
    "puzzle": ("mean", "ols"),
    "corrected-ols-gains": ("ols+0.5", "mean"),
    "gls-beats-two-step": ("gls", "ols+0.5"),
    "corrected-mean-best": ("mean+0.5", "gls"),
}
AFTER_THE_KEYS = ["claim", "estimate", "n", "robust_p", "holds"]


@pytest.fixture(scope="module")
def study(fed, fed_file):
    for name in ("meanLevel.xlsx", "medianLevel.xlsx", "Individual_UNEMP.xlsx"):
        fed_file(name)
    return robustness(fed, load_config("robustness"))


@pytest.fixture
def mine(tmp_path):
    def write(text):
        (tmp_path / "mine.yaml").write_text(f"extends: robustness\nvariables: [UNEMP]\n{text}")
        return tmp_path / "mine.yaml"

    return write


@pytest.mark.slow
def test_table_4s_claims_against_an_independent_calculation(study, reference):
    keys = ["optimal.impute", "optimal.min_rows", "optimal.min_train"]
    rows = pd.DataFrame(study.rows()).query("table == 4 and not known_in_time")
    rows = rows[rows["optimal.exclude"] == "none"].set_index([*keys, "claim"])
    for expected in reference("table4_variants.csv").assign(mean=1.0).to_dict("records"):
        for claim, (first, second) in TABLE4.items():
            row = rows.loc[expected["impute"], expected["min_rows"], expected["min_train"], claim]
            # The expected MSFEs have four decimals, and none is below 0.5.
            assert row["estimate"] == pytest.approx(expected[first] / expected[second], rel=2e-4)
    assert rows.groupby("claim")["holds"].sum()[list(TABLE4)].tolist() == [12, 18, 5, 18]


@pytest.mark.slow
def test_every_specification_against_the_plain_estimators(study, fed_file):
    panel = plain.read_answers(fed_file("Individual_UNEMP.xlsx"), "UNEMP")
    answers = {
        (kind, name): plain.read_answers(fed_file(f"{kind}Level.xlsx"), name)[None]
        for kind in ("mean", "median")
        for name in study.plan.config.variables
    }
    rows = pd.DataFrame(study.rows())
    keys = [key for key in study.plan.vary if key.startswith("optimal.")]
    groups = rows[rows["table"] == 4].groupby(keys)
    assert len(groups) == 72
    for (impute, min_rows, min_train, exclude, real_time), found in groups:
        table = plain.table4(
            panel,
            impute=impute,
            min_rows=int(min_rows),
            min_train=int(min_train),
            excluded=[CRISIS] * (exclude == "crisis"),
            real_time=real_time,
            methods=["mean", "mean+0.5", "ols", "ols+0.5", "gls"],
        )
        expected = [
            table[first]["msfe"] / table[second]["msfe"] for first, second in TABLE4.values()
        ]
        assert found["estimate"].tolist() == pytest.approx(expected, rel=1e-6)

    rows = rows[rows["table"] == 3].assign(variable=rows["claim"].str.partition("/")[0])
    groups = rows.groupby([*(key for key in study.plan.vary if key not in keys), "variable"])
    assert len(groups) == 32 * 4
    for (covid_end, kind, drop_rebased, exclude, signal, variable), found in groups:
        covid = (quarter("2020Q1"), quarter(covid_end))
        factor, through = study.plan.config.warm_up_of(variable)
        row = plain.table3_row(
            answers[kind, variable],
            first=quarter("1969Q1"),
            unscored=[covid, *[CRISIS] * ("crisis" in exclude)],
            untrained=[covid],
            warm_up_factor=factor,
            warm_up_through=through,
            last_survey=study.plan.config.last_survey_of(variable),
            real_time=signal == "lagged-error",
            new_bases=VARIABLES[variable].base_changes() if drop_rebased else (),
        )
        inside = min(row[k / 10] for k in range(3, 8))
        outside = min(1, *(row[k / 10] for k in (1, 2, 8, 9, 10)))
        expected = [row[0.5], row["hist"], inside / outside]
        assert found["estimate"].tolist() == pytest.approx(expected, rel=1e-9)
        assert set(found["n"]) == {row["n"]}


@pytest.mark.slow
def test_where_the_gain_comes_from(study):
    gains = pd.DataFrame(study.gain_rows()).set_index(["variable", "period"])
    columns = ["n", "relative_rmsfe", "without_crisis", "relative_mae", "quarters"]
    for place, expected in {
        ("UNEMP", "full-ex-covid"): [217, 0.8556, 0.8820, 0.8433, 20],
        ("UNEMP", "pre-covid"): [80, 0.8335, 0.9774, 0.8365, 5],
        ("RGDP", "full-ex-covid"): [218, 0.8534, 0.8477, 0.9353, 5],
        ("INDPROD", "full-ex-covid"): [217, 0.8468, 0.8479, 0.8872, 3],
        ("CPI", "full-ex-covid"): [166, 0.9987, 0.9548, 1.0503, 1],
    }.items():
        assert gains.loc[place, columns].tolist() == pytest.approx(expected, abs=5e-5)
    assert gains.loc[("UNEMP", "panel"), "largest"] == "2009Q1 2009Q2 2008Q4"
    shown = re.findall(
        r"(?m)^\| ([A-Z]+)[, ].*? \| (\d+ \|.*) \|$", (ROOT / "docs/robustness.md").read_text()
    )
    computed = {
        (
            row["variable"],
            "{n} | {relative_rmsfe:.2f} | {without_crisis:.2f} | {relative_mae:.2f} | "
            "{quarters} | {largest!s:.6}".format(**row),
        )
        for row in study.gain_rows()
    }
    assert len(shown) == 6
    assert set(shown) <= computed


@pytest.mark.parametrize("seed", range(8))
def test_no_fewer_quarters_hold_the_gain(seed):
    rng = np.random.default_rng(seed)
    before = rng.normal(size=9)
    gain = Gain(3, "x", "all", np.arange(9), rng.normal(0, 0.7, 9), before, np.zeros(9, bool))
    fewest = next(
        size
        for size in range(10)
        if any(
            np.delete(gain.saved, gone).sum() <= 0
            for gone in map(list, combinations(range(9), size))
        )
    )
    assert gain.quarters_holding_it == fewest


def test_each_estimate_and_p_value_is_that_of_the_table_with_those_choices(mine):
    config = mine("vary: {horizon: [1, 2], optimal: {impute: [previous, mean]}, guard: true}")
    found = corrcomb.robustness(config, demo=True)
    assert list(found)[:8] == ["horizon", "optimal.impute", "guard", *AFTER_THE_KEYS]
    assert (list(found)[-1], len(found)) == ("data", 4 * 4 + 2 * 3)
    row = found.query("horizon == 2 and `optimal.impute` == 'mean'").set_index("claim")
    table = corrcomb.opt_table(horizon=2, impute="mean", baseline="ols+0.5", demo=True)
    expected = table.set_index("method").loc["gls", ["relative_msfe", "n", "robust_p"]].tolist()
    assert row.loc["gls-beats-two-step", AFTER_THE_KEYS[1:4]].tolist() == pytest.approx(expected)

    row = found.query("horizon == 2 and claim == 'UNEMP/hist-gains'").iloc[0]
    table = corrcomb.spf_table("UNEMP", horizon=2, guard=True, demo=True)
    cell = table.query("period == 'full-ex-covid' and gamma == 'hist'").iloc[0]
    expected = cell[["relative_rmsfe", "n", "robust_p"]].tolist()
    assert row[AFTER_THE_KEYS[1:4]].tolist() == pytest.approx(expected)
    assert pd.isna(row["optimal.impute"])
    assert found["holds"].tolist() == (found["estimate"] < 1).tolist()
    assert found.query("claim == 'UNEMP/best-near-half'")["robust_p"].isna().all()


def test_the_screen_sums_up_the_csv_and_counts_real_time_apart(cli, mine):
    config = mine("vary: {optimal.min_train: [8, 30], optimal.real_time: [false, true]}")
    rows = cli("robustness --demo --no-write --format csv --config", config).csv
    screen = cli("robustness --demo --no-write --config", config).out
    own = rows[rows["claim"] == "corrected-ols-gains"]
    late, in_time = (own[own["known_in_time"] == timing] for timing in (False, True))
    papers = corrcomb.opt_table(demo=True).set_index("method").loc["ols+0.5", "relative_msfe"]
    expected = ["min_train", f"{papers:.2f}"]
    expected.append(f"{late['estimate'].min():.2f}-{late['estimate'].max():.2f}")
    for part in (late, in_time):
        significant = (part["holds"] & (part["robust_p"] < 0.05)).sum()
        expected += [f"{part['holds'].sum()}/2", str(significant)]
    line = next(line for line in screen.splitlines() if line.startswith("Corrected OLS beats"))
    assert line.split()[4:] == expected
    assert screen.startswith("SYNTHETIC DEMO DATA")


def test_a_specification_that_cannot_be_run_is_counted_and_explained(cli, mine):
    config = mine("vary: {optimal.min_rows: [70, 500], exclusions.covid.end: [2021Q4, 2019Q1]}")
    done = cli("robustness --demo --no-write --format csv --config", config)
    failed = done.csv[done.csv["problem"].notna()]
    assert done.status == 0
    assert len(done.csv) == 4 * 4 + 2 * 3
    assert len(failed) == 3 * 4 + 3
    assert failed[["estimate", "holds"]].isna().all(axis=None)
    assert "Of the 4 specifications of Table 4, 3 could not be run" in done.message
    assert "No UNEMP forecaster has 500 rows" in done.message
    assert "the range is reversed" in done.message


def test_a_missing_file_costs_only_its_specifications(cli, mine, fed_file, tmp_path):
    (tmp_path / "meanLevel.xlsx").write_bytes(
        workbook(rows_of(fed_file("meanLevel.xlsx"), "UNEMP"))
    )
    config = mine("vary: {consensus: [mean, median]}")
    done = cli("robustness --offline --data-dir . --format csv --config", config)
    assert done.csv["estimate"].notna().sum() == 3
    assert "medianLevel.xlsx could not be had" in done.message
    assert list(tmp_path.glob("results/robustness-*-incomplete.csv"))


def test_data_that_end_early_are_named(cli, mine, tmp_path):
    for kind, last in (("mean", 2030), ("median", 2010)):
        rows = [row for row in survey_rows() if row[0] == "YEAR" or row[0] <= last]
        (tmp_path / f"{kind}Level.xlsx").write_bytes(workbook({"UNEMP": rows}))
    config = mine("vary: {consensus: [mean, median]}\nlast_survey: {default: 2015Q1}")
    done = cli("robustness --offline --data-dir . --no-write --format latex --config", config)
    assert "The median forecasts at hand end in 2010Q4" in done.out
    assert "The mean forecasts" not in done.out


def test_the_gain_names_a_table_that_it_lacks(cli, mine):
    config = mine("vary: {}\noptimal: {min_rows: 500}")
    done = cli("robustness --demo --no-write --gain --config", config)
    assert done.status == 0
    assert "in Table 4" not in done.out
    assert "No UNEMP forecaster has 500 rows" in done.message


def test_stars_in_detail_say_that_they_ignore_another_test(cli, mine):
    config = mine("vary: {}\nstars: true\ntest: dm")
    done = cli("robustness --demo --no-write --detail --config", config)
    assert "The config's test dm has no effect" in done.message


def test_a_key_matters_if_another_choice_makes_it_matter(mine):
    vary = "vary: {exclusions.crisis.end: [2009Q1, 2009Q4], optimal.exclude: [[], [crisis]]}"
    found = corrcomb.robustness(mine(vary), demo=True)
    assert found.query("claim == 'puzzle'")["n"].tolist() == [54, 51, 54, 48]
    assert len(found.query("table == 3")) == 3


def test_own_claims_are_added_and_built_in_ones_removed(mine):
    claims = "claims: {puzzle: null, median: {table: 4, first: median+0.5, second: 3}}"
    found = corrcomb.robustness(mine(f"vary: {{}}\n{claims}"), demo=True).set_index("claim")
    table = corrcomb.opt_table(methods="median+0.5", baseline=3, demo=True).set_index("method")
    assert "puzzle" not in found.index
    assert found.loc["median", "estimate"] == pytest.approx(
        table.loc["median+0.5", "relative_msfe"]
    )


def test_a_redefined_claim_loses_its_label_and_equal_specifications_are_counted(cli, mine):
    claims = "claims: {puzzle: {table: 4, first: mean, second: ols+0.5}}"
    config = mine(f"vary: {{drop_rebased: [false, true], guard: [false, true]}}\n{claims}")
    screen = " ".join(cli("robustness --demo --no-write --config", config).out.split())
    assert "Mean beats OLS" not in screen
    assert " puzzle " in screen
    assert "Distinct: 2 for UNEMP." in screen


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("settings", "status", "message"),
    [
        ("vary: {optimal.imput: [mean]}", 2, "unknown key. Did you mean impute?"),
        ("vary: {optimall.impute: [mean]}", 2, "unknown key. Did you mean optimal?"),
        ("vary: {optimal.min_train: [16, 0]}", 2, "cannot set optimal.min_train to 0"),
        ("vary: {impute: [mean]}", 2, "Did you mean optimal.impute?"),
        ("vary: {exclusions.covd.end: [2022Q4]}", 2, "no such exclusion. Did you mean covid?"),
        ("claims: {x: {table: 3, first: 1, second: 0, period: precovid}}", 2, "mean pre-covid?"),
        ("vary: {}\nclaims: {puzzel: null}", 0, "no claim puzzel to remove. Did you mean puzzle?"),
        ("vary: {optimal.impute: []}", 2, "mine.yaml, line 3"),
        ("claims: {x: {table: 3, first: ols, second: 0}}", 2, "'ols' is not in Table 3"),
        ("vary: {factors: [[0.1], [0.2]]}", 0, "Varying factors has no effect on any claim"),
        ("vary: {}\nperiods: {calm: {end: 2006Q4}}", 0, "so claims use calm instead"),
    ],
)
def test_a_mistake_in_the_config_is_named(cli, mine, settings, status, message):
    done = cli("robustness --demo --no-write --config", mine(settings))
    assert done.status == status
    assert message in done.message


@pytest.mark.slow
def test_the_first_screen_has_at_most_40_lines_and_the_table_can_be_checked(real, tmp_path):
    done = real("robustness --name mine")
    assert done.status == 0
    assert len((done.out + done.err).splitlines()) <= 40
    assert max(map(len, done.out.splitlines())) <= 80
    assert real("robustness --name mine --check").status == 0
    saved = tmp_path / "results" / "mine.tex"
    saved.write_text(saved.read_text().replace("18/36", "36/36"))
    assert real("robustness --name mine --check").status == 1


@pytest.mark.slow
def test_every_view_compiles_and_draws(cli, mine, tmp_path):
    config = mine("vary: {horizon: [0, 1], signal: [lagged-error, revision]}")
    views = {"claims": "--plot", "detail": "--detail", "gain": "--gain --plot"}
    for name, flags in views.items():
        assert cli("robustness --demo --config", config, "--name", name, flags).status == 0
    inputs = "".join(rf"\input{{results/{name}}}" for name in views)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[12pt]{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}"
        r"\end{document}"
    )
    assert "Overfull" not in pdflatex(tmp_path, "paper.tex")
    drawn = {path.stem for path in tmp_path.glob("results/*.png")}
    assert {"claims", "claims-half-gains", "claims-gain", "gain"} <= drawn
